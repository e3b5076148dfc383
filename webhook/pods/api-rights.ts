import type { KeyRequest } from '../../shared/pod/request.ts';
import { bindCommand, describeLack } from '../admission/rights.ts';
import type { Access } from '../cluster/port.ts';
import type { Review } from './findings.ts';

const KIND = 'QuantumEncapsulateSecret';

/** Rights in one namespace, and the chart's ClusterRole that has them all. */
interface Need {
  readonly field: string;
  readonly role: string;
  readonly rights: readonly Access[];
}

function needsOf({ action, source, options: { publish, peers } }: KeyRequest, ownNamespace: string): Need[] {
  const rights = (namespace: string, ...verbs: string[]): Access[] => {
    return verbs.map((verb) => ({ verb, kind: KIND, namespace }));
  };
  if (action === 'encapsulate' && publish?.value) {
    // To publish is to create a resource that refers to the key pair. One in another namespace is checked anyway.
    const keyPair = source.namespace === ownNamespace ? [{ verb: 'get', kind: 'QuantumKEMKeyPair', ...source }] : [];
    const needed = [...rights(ownNamespace, 'create', 'get', 'update'), ...keyPair];
    return [{ field: publish.field, role: 'qubessec-publisher', rights: needed }];
  }
  if (!peers) return [];
  return peers.value.map((namespace) => {
    return { field: peers.field, role: 'qubessec-peer-reader', rights: rights(namespace, 'list', 'watch') };
  });
}

/** Checks that the service account may make the calls that `publish` and `peers` will make. */
export async function checkApiRights(key: KeyRequest, review: Review): Promise<void> {
  const { account, services } = review;
  const check = async ({ field, role, rights }: Need): Promise<void> => {
    const answers = await Promise.all(rights.map((access) => services.cluster.allows(account, access)));
    const lacking = rights[answers.indexOf(false)];
    if (!lacking) return;
    const grant = bindCommand(account, role, lacking.namespace);
    review.problems.push({ field, message: `${describeLack(account, lacking)}. To grant it: ${grant}` });
  };
  await Promise.all(needsOf(key, review.namespace).map(check));
}
