import { describe, expect, it } from 'vitest';
import { validate } from '../../../webhook/admit.ts';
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
  ['has an identity and restarts on failure', 'env-file', pod(IDENTITY, { restartPolicy: 'OnFailure' }), ['probe']],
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

  it('gives way to the probe when a later webhook sets a RuntimeClass', async () => {
    const injected = await inject('env-file', pod(IDENTITY));
    injected.spec.runtimeClassName = 'kata';
    expect(gatesOf(await inject('env-file', injected))).toEqual(['probe']);
  });

  it.each([
    ['removes it', ({ containers }) => containers[0].env.pop(), /has changed QUBESSEC_READY/],
    [
      'makes it optional',
      ({ containers }) => (containers[0].env.at(-1).valueFrom.fileKeyRef.optional = true),
      /has changed/,
    ],
    ['moves its container ahead of the sidecar', ({ initContainers }) => initContainers.reverse(), /moved it ahead/],
    ['adds a container without the keys', ({ containers }) => containers.push(container('agent')), /^$/],
  ])('is checked when the last webhook %s', async (_what, change, expected) => {
    const injected = structuredClone(await inject('env-file', pod(IDENTITY, { initContainers: [container('setup')] })));
    change(injected.spec);
    const { problems } = await validate(cluster.request(injected, undefined, { dryRun: true }), cluster.services);
    expect(problems.map(({ message }) => message).join()).toMatch(expected);
  });

  it('leaves a copy of the Pod that now gets a probe', async () => {
    const injected = await inject('env-file', pod(IDENTITY));
    const copy = { ...injected, metadata: { ...injected.metadata, name: 'copy' } };
    expect(gatesOf(await inject('probe', copy))).toEqual(['probe']);
  });
});
