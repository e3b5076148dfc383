// A team on the real cluster, with no rights outside its namespace.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import {
  CHART,
  api,
  bindRole,
  createForTest,
  freshNamespace,
  helmUpgrade,
  waitFor,
  waitForWebhook,
} from '../../cluster/support/index.ts';
import { plainSecret, resource } from '../../support/memory-cluster.ts';
import { COVERED, USER, policy } from './population.ts';

export const user = api.as(USER.username, USER.groups);

let names = 0;
export const freshName = () => `bench-${names++}`;

/** Fails unless the resource was complete when the call returned. */
export async function createReady(object) {
  const created = await user.create(object);
  const { status, error } = created.status;
  if (status !== 'Success') throw new Error(`${object.kind} is ${status}: ${error}`);
  return created;
}

const keyPair = (namespace, algorithm) => resource('QuantumKEMKeyPair', freshName(), { algorithm }, { namespace });

export const createKeyPair = (namespace) => createReady(keyPair(namespace, 'ML-KEM-1024'));
export const createSecret = (namespace) => user.create(plainSecret(freshName(), { key: randomBytes(32) }, namespace));

/** The harness installs with debug logs, and puts them back the next time that it brings the cluster up. */
async function useShippedLogLevel() {
  const { logLevel } = parse(readFileSync(join(CHART, 'values.yaml'), 'utf8'));
  await helmUpgrade({ logLevel }, { flags: ['--force-conflicts'] });
  await waitForWebhook();
}

async function isNothingBeingDeleted() {
  return (await api.list('Namespace', '')).every(({ metadata }) => !metadata.deletionTimestamp);
}

/** A namespace in which the user may edit, once a policy is seen to cover it. */
export async function tenantNamespace() {
  await useShippedLogLevel();
  await waitFor('earlier namespaces to go', isNothingBeingDeleted, { interval: 500 });
  const namespace = await freshNamespace({ labels: COVERED });
  await createForTest(policy(namespace));
  await bindRole(namespace, 'edit', USER.username);
  const tooWeak = () => user.create(keyPair(namespace, 'ML-KEM-512'), { query: { dryRun: 'All' } });
  await waitFor('the policy', () =>
    tooWeak().then(
      () => false,
      ({ message }) => message.includes(`"${namespace}"`),
    ),
  );
  return namespace;
}
