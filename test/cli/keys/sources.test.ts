import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { parseReference } from '../../../cli/keys/sources/material.ts';
import { isKeptEntry } from '../../../shared/api/secret-keys.ts';
import { MemoryCluster, plainSecret, resource } from '../../support/memory-cluster.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { json, ok, refusal, run, SAVED_AS } from './shell.ts';

inScratchFolder();

let cluster;
beforeEach(() => {
  cluster = new MemoryCluster();
  writeFileSync('message', 'hello');
});

/** Saves a Secret as a Pod would mount it, and as kubectl would print it. */
function saveSecret(name) {
  mkdirSync(name, { recursive: true });
  for (const [entry, bytes] of Object.entries(cluster.entries(name))) writeFileSync(`${name}/${entry}`, bytes);
  writeFileSync(`${name}.yaml`, stringify(cluster.get('Secret', name)));
  writeFileSync(`${name}.json`, JSON.stringify(cluster.get('Secret', name)));
}

async function atRevision(kind, algorithm, revision) {
  await cluster.apply(resource(kind, 'pair', { algorithm, revision }));
  saveSecret('pair');
}

describe.each(['pair', 'pair.yaml', 'pair.json'])('after two rotations, the Secret saved as %s', (source) => {
  test.each(['age', 'hpke'])('opens a first-revision %s file, and encrypts to the newest key', async (format) => {
    await atRevision('QuantumKEMKeyPair', 'ML-KEM-768', 1);
    await ok(`encrypt message -k ${source} --format ${format} --out old`);
    for (const revision of [2, 3]) await atRevision('QuantumKEMKeyPair', 'ML-KEM-768', revision);
    await ok(`encrypt message -k ${source} --format ${format} --out new`);

    expect((await ok(`decrypt old -k ${source} --format ${format}`)).stdout).toBe('hello');
    expect((await ok(`decrypt new -k pair/private_key --format ${format}`)).stdout).toBe('hello');
    await refusal(1, `decrypt old -k pair/private_key --format ${format}`);
  });

  test('decapsulates with the revision that --recipient names, and never guesses', async () => {
    await atRevision('QuantumKEMKeyPair', 'X-Wing', 1);
    const { recipient, sharedSecret } = await json(`encapsulate -k ${source} --ciphertext ciphertext`);
    for (const revision of [2, 3]) await atRevision('QuantumKEMKeyPair', 'X-Wing', revision);

    expect(await json(`decapsulate ciphertext -k ${source} --recipient ${recipient}`)).toMatchObject({ sharedSecret });
    const message = await refusal(1, `decapsulate ciphertext -k ${source}`);
    expect(message).toContain('There are 3 keys');
    expect(message).toContain(recipient);
  });

  test('verifies an old signature, and says that its key is not the current one', async () => {
    await atRevision('QuantumSignatureKeyPair', 'ML-DSA-44', 1);
    await ok(`sign message -k ${source} --out old`);
    for (const revision of [2, 3]) await atRevision('QuantumSignatureKeyPair', 'ML-DSA-44', revision);
    await ok(`sign message -k ${source} --out new`);

    expect((await ok(`verify message -k ${source} -s old`)).stdout).toContain('not the current revision');
    expect(await json(`verify message -k ${source} -s new`)).toMatchObject({ current: true });
    expect((await json(`inspect ${source}`)).map(({ revision }) => revision)).toEqual([undefined, 'kept', 'kept']);
  });
});

test('a damaged kept revision is warned about, and does not stop the others', async () => {
  for (const revision of [1, 2]) await atRevision('QuantumKEMKeyPair', 'X-Wing', revision);
  const kept = Object.keys(cluster.entries('pair')).find((name) => isKeptEntry(name) && name.endsWith('private_key'));
  writeFileSync(`pair/${kept}`, 'damaged!');
  await ok('encrypt message -k pair --out sealed');

  const result = await run('decrypt sealed -k pair');
  expect(result).toMatchObject({
    code: 0,
    stdout: 'hello',
    stderr: expect.stringContaining(`Warning: Cannot use "pair/${kept}"`),
  });
});

test('reaches the shared secret and the derived key that the webhook made', async () => {
  await atRevision('QuantumKEMKeyPair', 'ML-KEM-1024', 1);
  const { object } = await cluster.apply(
    resource('QuantumEncapsulateSecret', 'session', { publicKeyRef: { name: 'pair' } }),
  );
  await cluster.apply(
    resource('QuantumDerivedKey', 'derived', { sharedSecretRef: { name: 'session' }, salt: 'ab', info: 'cd' }),
  );
  await atRevision('QuantumKEMKeyPair', 'ML-KEM-1024', 2);
  writeFileSync('resource.yaml', stringify(object));
  saveSecret('session');

  expect((await ok('decapsulate resource.yaml -k pair')).bytes).toEqual(cluster.entries('session').shared_secret);
  expect((await ok('derive session --salt ab --info cd')).bytes).toEqual(cluster.entries('derived').key);
  expect(await refusal(1, 'decapsulate resource.yaml -k pair --recipient 00')).toContain('Leave out --recipient');
});

test.each(['raw', 'jws'])('%s signatures pass both ways between the webhook and the command', async (format) => {
  await atRevision('QuantumSignatureKeyPair', 'ML-DSA-65', 1);
  const ours = (await ok(`sign message -k pair --format ${format}`)).bytes;
  await cluster.apply(plainSecret('message', { message: 'hello', signature: ours }));
  const common = { messageRef: { name: 'message' }, format };
  await cluster.apply(resource('QuantumSignMessage', 'signed', { ...common, privateKeyRef: { name: 'pair' } }));
  const check = { ...common, publicKeyRef: { name: 'pair' }, signatureRef: { name: 'message' } };
  saveSecret('signed');

  await ok('verify message -k pair -s signed.yaml');
  expect((await cluster.apply(resource('QuantumVerifySignature', 'check', check))).object.status.status).toBe('Valid');
});

test("a certificate's Secret signs, verifies and is described as its status describes it", async () => {
  const spec = { algorithm: 'ML-DSA-44', certType: 'self-signed', commonName: 'api.example.org' };
  const { status } = (await cluster.apply(resource('QuantumCertificate', 'api', spec))).object;
  saveSecret('api');
  writeFileSync('der', readFileSync('api/tls.crt', 'utf8').replace(/-----.*-----/g, ''), 'base64');
  await ok('sign message -k api --out signature');

  const { fingerprint, subject, serialNumber } = status;
  for (const source of ['api', 'api/tls.crt', 'der']) {
    await ok(`verify message -k ${source} -s signature`);
    expect(await json(`inspect ${source}`, { now: () => cluster.now })).toMatchObject([
      { type: 'certificate', fingerprint, subject, serialNumber, period: 'current' },
    ]);
  }
  expect((await ok('inspect api', { now: () => new Date('2040-01-01') })).stdout).toMatch(/^Period: +expired$/m);
  expect((await ok('convert api --public')).bytes).toEqual(readFileSync('api/pub.pem'));
  expect(await refusal(1, 'convert api')).toContain('Add --public for its public key');
});

test('the private key leaves a Secret only with --private', async () => {
  await atRevision('QuantumKEMKeyPair', 'X-Wing', 1);

  expect((await ok('convert pair.yaml')).bytes).toEqual(cluster.entries('pair').public_key);
  expect((await ok('convert pair.yaml --private')).bytes).toEqual(cluster.entries('pair').private_key);
});

test.each(Object.entries(SAVED_AS))('reads the manifest of a Secret saved with %s', async (_, save) => {
  await atRevision('QuantumKEMKeyPair', 'X-Wing', 1);
  const stdin = save(readFileSync('pair.yaml', 'utf8'));

  expect((await ok('convert --private', { stdin })).bytes).toEqual(cluster.entries('pair').private_key);
});

test.each([
  ['has other entries', stringify(plainSecret('db', { password: 'hunter2' })), 'It has password, and no private_key'],
  ['is not base64', stringify({ ...plainSecret('db', {}), data: { private_key: 'hunter2!' } }), 'is not base64'],
  ['is a resource', stringify(resource('QuantumKEMKeyPair', 'pair')), 'whose kind is "QuantumKEMKeyPair"'],
  ['holds two objects', 'apiVersion: v1\nkind: Secret\n---\napiVersion: v1\nkind: Secret', 'exactly one Secret'],
  ['is not YAML', 'apiVersion: v1\nkind: Secret\ndata: {password: "hunter2', 'line 3: This is not valid YAML'],
])('says so when the manifest %s', async (_, stdin, cause) => {
  const message = await refusal(1, 'sign message -k -', { stdin });

  expect(message).toContain(cause);
  expect(message).not.toContain('hunter2');
});

test('says how to name an object in the cluster when its kind was left out', async () => {
  expect(await refusal(1, 'encapsulate -o json -k keys/main')).toContain('as in qkkp/NAME or qkkp/NAMESPACE/NAME');
  expect(await refusal(1, 'encapsulate -o json -k keys/main.pub')).not.toContain('qkkp/NAME');
});

test('refuses to choose between a file and a name in the cluster', async () => {
  mkdirSync('secret');
  await ok('keygen --out ./secret/key');

  expect(await refusal(2, 'inspect secret/key')).toContain('For the path write ./secret/key');
  await ok('inspect ./secret/key');
});

test.each([
  ['qkkp/orders', { kind: 'QuantumKEMKeyPair', name: 'orders' }],
  ['QuantumCertificate/api.example.org', { kind: 'QuantumCertificate', name: 'api.example.org' }],
  ['quantumsignaturekeypairs.qubessec.io/release', { kind: 'QuantumSignatureKeyPair', name: 'release' }],
  ['secrets/db/tls.key', { kind: 'Secret', name: 'db', entry: 'tls.key' }],
  ['keys/orders', undefined],
  ['secret/../orders', undefined],
  ['secret/a/b/c', undefined],
  ['secret', undefined],
])('%s as a name in the cluster is %j', (text, expected) => {
  expect(parseReference(text)).toEqual(expected);
});
