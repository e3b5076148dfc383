import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseManifests } from '../../../cli/manifests/manifest.ts';
import { manifest, runFolder, withInput } from '../../support/offline.ts';
import { operatorExport, operatorResource } from '../../support/operator-export.ts';
import { outsideData } from '../../support/outside-data.ts';

const parse = (bytes) => parseManifests('', bytes).map(({ object }) => object);
const find = (objects, kind, name) => objects.find((object) => object.kind === kind && object.metadata.name === name);

async function migrate(input) {
  const result = await withInput(['migrate'], input);
  return { ...result, objects: parse(result.bytes) };
}

const realExport = outsideData('upstream/export.yaml');
const EXPORTS = [
  ['an export in its formats', 'default', operatorExport, 'orders'],
  ...(realExport
    ? [['an export that the operator made', 'old', () => parse(readFileSync(realExport)), 'from-orders']]
    : []),
];

describe.each(EXPORTS)('%s', (_, namespace, load, receiver) => {
  it('keeps every Secret of the operator with its name, type and entries, and removes its owner', async () => {
    const exported = load();
    const { code, objects } = await migrate(exported);
    const owned = exported.filter(({ metadata }) => metadata.ownerReferences);

    expect(code).toBe(0);
    expect(owned.length).toBeGreaterThan(5);
    for (const { metadata, type, data } of owned) {
      expect(find(objects, 'Secret', metadata.name)).toMatchObject({ type, data, metadata: { ownerReferences: null } });
    }
  });

  it('runs to the same keys and a valid signature, and the keys go on working', async () => {
    const exported = load();
    const folder = runFolder(namespace);
    expect(await folder.run((await migrate(exported)).stdout)).toMatchObject({ code: 0, stderr: '' });
    const { salt, info } = find(exported, 'QuantumDerivedKey', 'session').spec;
    const again = [
      manifest('qds', 'again', { privateKeyRef: { name: 'ledger' }, ciphertextRef: { name: 'orders' } }),
      manifest('qdk', 'fresh', { sharedSecretRef: { name: 'again' }, salt, info }),
    ];
    await folder.run(again, '-n', namespace);

    const key = Buffer.from(find(exported, 'Secret', 'session-derived-key').data['derived-key'], 'base64');
    expect(folder.read('secrets/session-derived-key/key')).toEqual(key);
    expect(folder.read('secrets/fresh/key')).toEqual(key);
    expect(folder.read('secrets/pepper/random')).toEqual(folder.read('secrets/pepper/quantumrandomnumber'));
    expect(folder.stored('QuantumDecapsulateSecret', receiver).status.status).toBe('Success');
    expect(folder.stored('QuantumVerifySignature', 'notes').status.status).toBe('Valid');
  });
});

describe('migrate', () => {
  it('prints the same for the same export, Secrets first, and no Secret that nothing needs', async () => {
    const exported = operatorExport();
    const { stdout, stderr, objects } = await migrate(exported);
    const kinds = objects.map(({ kind }) => kind);

    expect((await migrate(exported)).stdout).toBe(stdout);
    expect(kinds.lastIndexOf('Secret')).toBe(kinds.findIndex((kind) => kind !== 'Secret') - 1);
    expect(find(objects, 'Secret', 'unrelated')).toBeUndefined();
    expect(stderr).toMatch(/^8 of 8 resources/);
  });

  it('leaves out a round 3 key and all that is made from it, but saves their Secrets', async () => {
    const exported = operatorExport({ kemLabel: 'Kyber768' });
    const { stderr, objects } = await migrate(exported);

    expect(stderr).toMatch(/QuantumKEMKeyPair "ledger": Left out.*round 3 Kyber768/);
    expect(stderr).toMatch(/QuantumDerivedKey "session": Left out/);
    expect(objects.filter(({ kind }) => /KEM|capsulate|Derived/.test(kind))).toEqual([]);
    expect(find(objects, 'Secret', 'ledger-keys').data).toEqual(find(exported, 'Secret', 'ledger-keys').data);
    expect(find(objects, 'Secret', 'ledger-keys').metadata.ownerReferences).toBeNull();
  });

  it.each([
    ['session-derived-key', 'derived-key', /"session": Left out.*do not give its key/],
    ['received', 'shared-secret', /QuantumDecapsulateSecret "orders": Left out.*does not give its shared secret/],
    ['text', 'message', /QuantumSignMessage "notes": Left out.*does not fit/],
    ['ledger-keys', 'private-key', /"ledger": Left out.*not PEM/],
  ])('leaves out what does not check out once %s has another %s', async (name, entry, expected) => {
    const exported = operatorExport();
    find(exported, 'Secret', name).data[entry] = Buffer.alloc(32).toString('base64');
    expect((await migrate(exported)).stderr).toMatch(expected);
  });

  it('prints no resource whose Secret is not in the export, since that would get a new key', async () => {
    const exported = operatorExport().filter(({ kind, metadata }) => kind !== 'Secret' || metadata.name !== 'pepper');
    const { stderr, objects } = await migrate(exported);
    expect(stderr).toMatch(/"pepper": Left out. The export lacks the Secret "pepper"/);
    expect(find(objects, 'QuantumRandomNumber', 'pepper')).toBeUndefined();
  });

  it('does not touch a Secret that it has taken over before', async () => {
    const exported = operatorExport();
    const taken = (await migrate(exported)).objects.filter(({ kind }) => kind === 'Secret');
    const { objects } = await migrate([...exported.filter(({ kind }) => kind !== 'Secret'), ...taken]);
    expect(objects).toEqual([]);
  });

  it('takes over a certificate in its Opaque Secret, and can renew it with the same key', async () => {
    const maker = runFolder();
    await maker.run([manifest('qc', 'x', { certType: 'ca', algorithm: 'ML-DSA-44', commonName: 'a.example' })]);
    const entries = { 'tls.crt': maker.read('secrets/x/tls.crt'), 'tls.key': maker.read('secrets/x/tls.key') };
    const spec = { algorithm: 'mldsa44', domain: 'a.example', days: 400 };
    const { objects } = await migrate(operatorResource('QuantumCertificate', 'web', spec, 'web', entries));
    const folder = runFolder();

    expect((await folder.run(objects)).code).toBe(0);
    expect(folder.read('secrets/web/tls.crt')).toEqual(entries['tls.crt']);

    const certificate = find(objects, 'QuantumCertificate', 'web');
    certificate.metadata.annotations = { 'qubessec.io/renew': 'force' };
    await folder.run([certificate]);
    expect(folder.read('secrets/web/tls.crt')).not.toEqual(entries['tls.crt']);
    expect(folder.read('secrets/web/tls.key')).toEqual(entries['tls.key']);
    expect(folder.stored('Secret', 'web').type).toBe('Opaque');
  });

  it('refuses an export without Secrets', async () => {
    const result = await migrate(operatorExport().filter(({ kind }) => kind !== 'Secret'));
    expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('and their Secrets') });
  });
});
