import { createHash, hkdfSync } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { resource } from '../support/memory-cluster.ts';
import { clusterWithKeys, pod, rotate } from '../support/pods.ts';
import { Sandbox, startSidecar } from '../support/sidecar.ts';

const OPEN = { decapsulate: 'ledger', ciphertext: 'sender' };
let cluster;
beforeEach(async () => void (cluster = await clusterWithKeys()));

describe('decapsulate', () => {
  it('gives the key and the fingerprint of the QuantumDerivedKey, and nothing else', async () => {
    const sidecar = await startSidecar(cluster, pod(OPEN));
    expect(sidecar.read('ledger/key')).toEqual(cluster.entries('session').key);
    expect(String(sidecar.read('ledger/fingerprint'))).toBe(
      cluster.get('QuantumDerivedKey', 'session').status.fingerprint,
    );
    expect([sidecar.list(), sidecar.list('ledger')]).toEqual([
      ['api.sock', 'ledger'],
      ['fingerprint', 'key'],
    ]);
  });

  it('derives with the options as HKDF does', async () => {
    const options = { kdf: 'HKDF-SHA384', 'key-length': '100', salt: '00ff', info: 'c0de' };
    const sidecar = await startSidecar(cluster, pod({ ...OPEN, ...options }));
    const [salt, info] = [options.salt, options.info].map((hex) => Buffer.from(hex, 'hex'));
    const expected = hkdfSync('sha384', cluster.entries('sender').shared_secret, salt, info, 100);
    expect(sidecar.read('ledger/key')).toEqual(Buffer.from(expected));
  });

  it('writes the key in each encoding', async () => {
    const each = ['hex', 'base64', 'jwk'].flatMap((name) => [
      [`decapsulate.${name}`, 'ledger'],
      [`encoding.${name}`, name],
    ]);
    const sidecar = await startSidecar(cluster, pod({ ciphertext: 'sender', ...Object.fromEntries(each) }));
    const { key } = cluster.entries('session');
    expect(String(sidecar.read('hex/key'))).toBe(key.toString('hex'));
    expect(String(sidecar.read('base64/key'))).toBe(key.toString('base64'));
    const kid = createHash('sha256').update(key).digest('hex').slice(0, 10);
    expect(JSON.parse(sidecar.read('jwk/key'))).toEqual({ kty: 'oct', kid, k: key.toString('base64url') });
  });

  it('picks the revision that the ciphertext was made for, when the key pair was rotated after admission', async () => {
    const sidecar = await Sandbox.of(cluster, pod(OPEN));
    await rotate(cluster, 'QuantumKEMKeyPair', 'ledger');
    await rotate(cluster, 'QuantumKEMKeyPair', 'ledger', { algorithm: 'X-Wing' });
    sidecar.sync();
    expect((await sidecar.start()).read('ledger/key')).toEqual(cluster.entries('session').key);
  });

  it('leaves out a damaged kept revision, and names it', async () => {
    const sidecar = await Sandbox.of(cluster, pod(OPEN));
    sidecar.project('ledger', { ...cluster.entries('ledger'), 'revision-7-0123abcd.private_key': 'garbage' });
    expect((await sidecar.start()).read('ledger/key')).toEqual(cluster.entries('session').key);
    expect(sidecar.logs[0]).toContain('"revision-7-0123abcd.private_key" of Secret "ledger" is damaged');
  });

  it('fails, and lets no app start, when the Secret holds another key', async () => {
    const sidecar = await Sandbox.of(cluster, pod(OPEN));
    await cluster.apply(resource('QuantumKEMKeyPair', 'second', { algorithm: 'ML-KEM-768' }));
    sidecar.project('ledger', cluster.entries('second'));
    await expect(sidecar.start()).rejects.toThrow(/folder "ledger".*Secret "ledger" has no such revision/);
    expect([sidecar.list(), sidecar.list('.state')]).toEqual([[], []]);
  });
});

it.each(['ML-KEM-512', 'ML-KEM-1024', 'X-Wing', 'MLKEM1024-P384'])(
  'encapsulates to %s so that the resources reach the same key',
  async (algorithm) => {
    await cluster.apply(resource('QuantumKEMKeyPair', 'vault', { algorithm }));
    const sidecar = await startSidecar(cluster, pod({ encapsulate: 'vault' }));
    const ciphertext = sidecar.read('vault/ciphertext').toString('base64');
    await cluster.apply(
      resource('QuantumDecapsulateSecret', 'opened', { privateKeyRef: { name: 'vault' }, ciphertext }),
    );
    await cluster.apply(resource('QuantumDerivedKey', 'derived', { sharedSecretRef: { name: 'opened' } }));
    expect(sidecar.read('vault/key')).toEqual(cluster.entries('derived').key);
  },
);

it.each([
  [{ sign: 'signer' }, 'signer', 'private_key'],
  [{ decapsulate: 'ledger' }, 'ledger', 'private_key'],
  [{ certificate: 'web' }, 'web', 'tls.key'],
])('does not get ready for %j without the private key', async (annotations, name, entry) => {
  const sidecar = await Sandbox.of(cluster, pod(annotations));
  const { [entry]: _, ...others } = cluster.entries(name);
  sidecar.project(name, others);
  await expect(sidecar.start()).rejects.toThrow(`Secret "${name}" has no key "${entry}"`);
});

describe('a restart', () => {
  it('keeps every key, even when the Secrets have gone bad, and opens the socket again', async () => {
    const sidecar = await startSidecar(cluster, pod({ ...OPEN, 'encapsulate.out': 'ledger', certificate: 'web' }));
    const files = () => ['out/key', 'out/ciphertext', 'ledger/key', 'web/tls.key'].map(sidecar.read);
    const before = files();
    sidecar.project('ledger', {});
    sidecar.project('web', {});
    await sidecar.start();
    expect(files()).toEqual(before);
    expect((await sidecar.call('/v1/keys/out/encrypt', { plaintext: '' })).status).toBe(200);
  });

  it('with an empty tmpfs encapsulates anew', async () => {
    const sidecar = await startSidecar(cluster, pod({ encapsulate: 'ledger' }));
    const before = sidecar.read('ledger/key');
    sidecar.emptyTmpfs();
    expect((await sidecar.start()).read('ledger/key')).not.toEqual(before);
  });
});

it('gives each folder its mode, and the socket to whoever can read them all', async () => {
  const sidecar = await startSidecar(cluster, pod({ ...OPEN, sign: 'signer', 'file-mode.signer': '0660' }));
  expect(['ledger/key', 'signer/public_key', 'api.sock'].map(sidecar.mode)).toEqual([0o444, 0o660, 0o660]);
});

it('opens no socket in the mode init', async () => {
  const sidecar = await startSidecar(cluster, pod({ ...OPEN, certificate: 'web', mode: 'init' }));
  expect(sidecar.list()).toEqual(['ledger', 'web']);
});
