import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { qubessec as inProcess } from '../../support/command.ts';
import { manifest, scratchFolder } from '../../support/offline.ts';
import { api, kubectl, podManifest } from '../support/index.ts';

/** Creates one of our resources, whose kind is given by its short name. */
export function create(namespace, shortName, name, spec) {
  return api.create(manifest(shortName, name, spec, { namespace }));
}

/** A key pair `ledger`, both sides of an exchange with it, and a derived key `session`. */
export async function createExchange(namespace) {
  const ledger = { name: 'ledger' };
  await create(namespace, 'qkkp', 'ledger', { algorithm: 'ML-KEM-768' });
  await create(namespace, 'qes', 'sender', { publicKeyRef: ledger });
  await create(namespace, 'qds', 'receiver', { privateKeyRef: ledger, ciphertextRef: { name: 'sender' } });
  await create(namespace, 'qdk', 'session', { sharedSecretRef: { name: 'receiver' } });
}

/** A Pod with this spec is admitted and never runs, which is all that the commands need. */
export const NEVER_SCHEDULED = { schedulingGates: [{ name: 'example.com/test' }] };

export function createDeployment(namespace, name, replicas, annotations, spec = {}) {
  const labels = { app: name };
  const pod = podManifest(namespace, name, { spec: { ...NEVER_SCHEDULED, ...spec } });
  const template = { metadata: { labels, annotations }, spec: pod.spec };
  return api.create({
    kind: 'Deployment',
    metadata: { namespace, name },
    spec: { replicas, selector: { matchLabels: labels }, template },
  });
}

/** Runs the command with its clock set ahead. The cluster's clock stays. */
export function qubessecLater(hours, args) {
  return inProcess(args, { env: process.env, now: () => new Date(Date.now() + hours * 3_600_000) });
}

/** The flags with which the command acts as another user. */
export async function asUser(username) {
  const config = JSON.parse(await kubectl(['config', 'view', '--minify', '--flatten', '--output=json']));
  config.users[0].user.as = username;
  const path = join(scratchFolder(), 'kubeconfig');
  writeFileSync(path, JSON.stringify(config), { mode: 0o600 });
  return ['--kubeconfig', path];
}
