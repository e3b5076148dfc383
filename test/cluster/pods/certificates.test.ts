import { beforeAll, expect, it } from 'vitest';
import { api, containerStatuses, freshNamespace, podExec, podLogs, waitFor } from '../support/index.ts';
import { KEYS, SIDECAR, applyExample } from './manifests.ts';

let namespace;

const serialOf = async () => (await api.get('QuantumCertificate', namespace, 'tls-server')).status.serialNumber;

/** The client's line about a handshake with the server's current certificate. */
async function handshake() {
  const serial = (await serialOf()).toUpperCase();
  return waitFor('a handshake', async () => {
    return (await podLogs(namespace, 'tls-client')).split('\n').find((line) => line.includes(serial));
  });
}

beforeAll(async () => {
  namespace = await freshNamespace();
  await applyExample(namespace, 'mutual-tls.yaml');
});

it('has two Pods complete mutual TLS 1.3 with ML-DSA certificates over X25519MLKEM768', async () => {
  expect(await handshake()).toMatch(/^TLSv1.3 X25519MLKEM768 \w+: hello, client.example.internal$/);
});

// Reads both files over and over until it has seen a renewal and then a rotation, and counts what was not whole.
const READER = `
  const fs = require('node:fs');
  const seen = { 'tls.crt': new Set(), 'tls.key': new Set() };
  let faults = 0;
  require('node:os').setPriority(19);
  fs.writeFileSync('/dev/shm/reading', '');
  for (const end = Date.now() + 200_000; seen['tls.key'].size < 2 && Date.now() < end; ) {
    for (const name of ['tls.key', 'tls.crt']) {
      try {
        const text = fs.readFileSync('${KEYS}/tls/' + name, 'utf8');
        if (/^-----BEGIN [^]+-----END [A-Z ]+-----\\n$/.test(text)) seen[name].add(text);
        else faults++;
      } catch {
        faults++;
      }
    }
  }
  console.log(JSON.stringify({ faults, certificates: seen['tls.crt'].size, keys: seen['tls.key'].size }));`;

it('serves a renewed and then a rotated certificate without a restart, and a reader never finds half a file', async () => {
  await handshake();
  const reader = podExec(namespace, 'tls-server', ['node', '-e', READER]);
  await waitFor(
    'the reader',
    async () => (await podExec(namespace, 'tls-server', ['ls', '/dev/shm/reading'])).code === 0,
  );

  for (const change of [{ metadata: { annotations: { 'qubessec.io/renew': 'force' } } }, { spec: { revision: 2 } }]) {
    const before = await serialOf();
    await api.patch('QuantumCertificate', namespace, 'tls-server', change);
    expect(await serialOf()).not.toBe(before);
    await handshake();
  }

  expect(JSON.parse((await reader).stdout)).toEqual({ faults: 0, certificates: 3, keys: 2 });
  await waitFor(
    'both calls',
    async () => (await podLogs(namespace, 'tls-server', SIDECAR)).match(/have changed/g).length === 2,
  );
  expect(await podLogs(namespace, 'tls-server')).toBe('reloaded\nreloaded\n');
  const statuses = containerStatuses(await api.get('Pod', namespace, 'tls-server'));
  expect(statuses.map(({ restartCount }) => restartCount)).toEqual([0, 0]);
});
