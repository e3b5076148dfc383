/* Words an RBAC denial, with the kubectl command that would grant the permission. */
import { createHash } from 'node:crypto';
import type { User } from '../../shared/kubernetes/objects.ts';
import { endpointOf } from '../../shared/api/paths.ts';
import { quote, shellWord } from '../../shared/problems.ts';
import type { Access } from '../cluster/cluster.ts';

/** The ClusterRole that the chart ships for the verb `use`, which `kubectl create role` does not know. */
const USE_ROLE = 'qubessec-use';

/** A user, or with `namespaceGroup` a whole namespace. Advice then names that group, and not the user. */
export interface Subject extends User {
  readonly namespaceGroup?: string;
}

function subjectFlag({ username, namespaceGroup }: Subject): string {
  if (namespaceGroup) return `--group=${shellWord(namespaceGroup)}`;
  const account = /^system:serviceaccount:([^:]+:[^:]+)$/.exec(username)?.[1];
  return account ? `--serviceaccount=${shellWord(account)}` : `--user=${shellWord(username)}`;
}

/** A name that differs for each grant, so that a second suggested command does not collide with the first. */
function grantName(...parts: unknown[]): string {
  return `qubessec-${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 8)}`;
}

/** The command that binds one of the chart's ClusterRoles to a user in one namespace. */
export function bindCommand(user: Subject, clusterRole: string, namespace: string): string {
  const name = grantName(user.namespaceGroup ?? user.username, clusterRole);
  return `kubectl -n ${shellWord(namespace)} create rolebinding ${name} --clusterrole=${clusterRole} ${subjectFlag(user)}`;
}

/** The commands that give a user one permission. */
export function grantCommand(user: Subject, access: Access): string {
  if (access.verb === 'use') return bindCommand(user, USE_ROLE, access.namespace);
  const { group, plural } = endpointOf(access.kind);
  const name = grantName(user.namespaceGroup ?? user.username, access);
  const create = `kubectl -n ${shellWord(access.namespace)} create`;
  const only = access.name === undefined ? '' : ` --resource-name=${shellWord(access.name)}`;
  const role = `${create} role ${name} --verb=${access.verb} --resource=${group ? `${plural}.${group}` : plural}${only}`;
  return `${role} && ${create} rolebinding ${name} --role=${name} ${subjectFlag(user)}`;
}

/** Says who lacks which permission. It says nothing of whether the object exists. */
export function describeLack(user: Subject, { verb, kind, namespace, name }: Access): string {
  const what = name === undefined ? `${kind} objects` : `${kind} ${quote(name)}`;
  const who = user.namespaceGroup ? `group ${quote(user.namespaceGroup)}` : quote(user.username);
  return `${who} may not ${verb} ${what} in namespace ${quote(namespace)}`;
}

export function describeDenial(user: Subject, access: Access): string {
  return `${describeLack(user, access)}. To grant it: ${grantCommand(user, access)}`;
}
