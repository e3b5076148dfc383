import { describe, expect, it } from 'vitest';
import { identityCA } from '../../support/pod-requests.ts';
import { clusterWithKeys, grantApi, pod } from '../../support/pods.ts';

const cluster = await clusterWithKeys();
await cluster.apply(identityCA({}, {}, { namespace: 'default' }));
grantApi(cluster);

const IDENTITY = { identity: 'workloads' };
const container = (name) => ({ name, image: name });

async function inject(startGate, given) {
  cluster.services.sidecar.startGate = startGate;
  return (await cluster.send(given, undefined, { dryRun: true })).object;
}

const readyVariables = ({ env = [] }) => env.filter(({ name }) => name === 'QUBESSEC_READY');

/** What the sidecar has, then the names of the containers that have the variable. */
function gatesOf({ spec }) {
  const sidecar = spec.initContainers.find(({ name }) => name === 'qubessec-sidecar');
  const waiting = [...spec.initContainers, ...spec.containers].filter((one) => readyVariables(one).length > 0);
  return [sidecar.lifecycle && 'hook', sidecar.startupProbe && 'probe', ...waiting.map(({ name }) => name)].filter(
    Boolean,
  );
}

it.each([
  ['needs no API', 'env-file', pod({ encapsulate: 'ledger' }), ['hook']],
  ['has an identity', 'env-file', pod(IDENTITY), ['hook', 'app']],
  ['has an identity', 'probe', pod(IDENTITY), ['probe']],
  ['has an identity and a RuntimeClass', 'env-file', pod(IDENTITY, { runtimeClassName: 'kata' }), ['probe']],
  ['also publishes', 'env-file', pod({ ...IDENTITY, encapsulate: 'ledger', publish: 'true' }), ['probe']],
  ['has the mode init', 'env-file', pod({ ...IDENTITY, mode: 'init' }), []],
])('a Pod that %s, with the setting %s', async (_what, setting, given, expected) => {
  expect(gatesOf(await inject(setting, given))).toEqual(expected);
});

describe('the variable of env-file', () => {
  it('is in every container after the sidecar, with the keys or not, and in none before it', async () => {
    const spec = { initContainers: ['before', 'after'].map(container), containers: ['app', 'other'].map(container) };
    const injected = await inject('env-file', pod({ ...IDENTITY, 'start-after': 'before', containers: 'app' }, spec));
    expect(gatesOf(injected)).toEqual(['hook', 'after', 'app', 'other']);
  });

  it('is put right after an older webhook has dropped its field', async () => {
    const injected = await inject('env-file', pod(IDENTITY));
    const damaged = structuredClone(injected);
    readyVariables(damaged.spec.containers[0])[0].valueFrom = {};
    expect(await inject('env-file', damaged)).toEqual(injected);
  });

  it('follows the sidecar that stays, when a replica with the other setting is called again', async () => {
    expect(gatesOf(await inject('probe', await inject('env-file', pod(IDENTITY))))).toEqual(['hook', 'app']);
    expect(gatesOf(await inject('env-file', await inject('probe', pod(IDENTITY))))).toEqual(['probe']);
  });

  it('leaves a copy of the Pod that now gets a probe', async () => {
    const injected = await inject('env-file', pod(IDENTITY));
    const copy = { ...injected, metadata: { ...injected.metadata, name: 'copy' } };
    expect(gatesOf(await inject('probe', copy))).toEqual(['probe']);
  });
});
