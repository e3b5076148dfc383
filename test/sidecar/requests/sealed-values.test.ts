import { randomBytes } from 'node:crypto';
import { beforeEach, expect, it } from 'vitest';
import { ApiStatusError } from '../../../sidecar/api-client.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { annotatedPod, runFolder } from '../../support/offline.ts';
import { podRequestApi } from '../../support/pod-requests.ts';
import { pod } from '../../support/pods.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';
import { Sandbox, eventually } from '../../support/sidecar.ts';

const FOR_PODS = { serviceAccounts: ['default'] };

let cluster, server;

async function seal(values) {
  await cluster.apply(await sealedSecret('db', cluster.get('QuantumKEMKeyPair', 'sealing'), values, FOR_PODS));
}

async function startSidecar() {
  const sidecar = await Sandbox.of(cluster, pod({ secret: 'db' }), server.connect);
  sidecar.plan.steps[0].refreshSeconds = 0.05;
  return sidecar.start();
}

const filesOf = (sidecar) =>
  Object.fromEntries(sidecar.list('db').map((name) => [name, String(sidecar.read(`db/${name}`))]));

beforeEach(async () => {
  cluster = new MemoryCluster();
  server = podRequestApi(cluster);
  await cluster.apply(sealingKey('sealing'));
});

it('writes each value as a file, byte for byte, up to the size of a Secret', async () => {
  const values = { '.dotted': Buffer.alloc(0), large: randomBytes(1024 * 1024) };
  await seal(values);
  const sidecar = await startSidecar();
  for (const [name, bytes] of Object.entries(values)) expect(sidecar.read(`db/${name}`).equals(bytes)).toBe(true);
});

it('follows an edit that changes, adds and removes values, with a new key for each request', async () => {
  await seal({ user: 'app', password: 'old' });
  const sidecar = await startSidecar();
  await seal({ password: 'new', host: 'db' });
  await eventually(() => expect(filesOf(sidecar)).toEqual({ password: 'new', host: 'db' }));
  expect(new Set(server.requests.map(({ spec }) => spec.publicKey)).size).toBe(server.requests.length);
});

it('follows values that were sealed again for a key of another algorithm', async () => {
  await seal({ password: 'old' });
  const sidecar = await startSidecar();
  await cluster.apply(sealingKey('sealing', { algorithm: 'X-Wing', revision: 2 }));
  await seal({ password: 'new' });
  await eventually(() => expect(filesOf(sidecar)).toEqual({ password: 'new' }));
});

it('keeps its files when the resource is deleted, and through a restart during an outage', async () => {
  await seal({ password: 'kept' });
  const sidecar = await startSidecar();
  cluster.remove('QuantumSealedSecret', 'db');
  await eventually(() => expect(sidecar.logs.join()).toContain('"db" does not exist'));
  server.failure = new ApiStatusError(500, 'failed calling webhook');
  await sidecar.start();
  await eventually(() => expect(sidecar.logs.join()).toContain('failed calling webhook'));
  expect(filesOf(sidecar)).toEqual({ password: 'kept' });
});

it('gives the values to a Pod of "qubessec run", and an edit at the next run', async () => {
  const folder = runFolder();
  await folder.run([sealingKey('sealing')]);
  const keyPair = folder.stored('QuantumKEMKeyPair', 'sealing');
  for (const values of [{ user: 'app', password: 'old' }, { password: 'new' }]) {
    const { code } = await folder.run([
      annotatedPod('app', { secret: 'db' }),
      await sealedSecret('db', keyPair, values, FOR_PODS),
    ]);
    expect([code, String(folder.read('pods/app/db/password'))]).toEqual([0, values.password]);
  }
  expect(() => folder.read('pods/app/db/user')).toThrow('ENOENT');
});
