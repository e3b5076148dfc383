import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { RESOURCE_KINDS } from '../../../shared/api/group.ts';
import { KIND_APIS } from '../../../webhook/kinds/kinds.ts';
import { mutate } from '../../../webhook/admit.ts';
import { MAX_WAITING_PER_NAMESPACE } from '../../../webhook/resources/pipeline.ts';
import { MemoryCluster, plainSecret, resource } from '../../support/memory-cluster.ts';
import { decapsulation, derivedKey, encapsulation, exchange, keyPair, refusalOf } from '../../support/resources.ts';

let cluster;
beforeEach(async () => {
  cluster = new MemoryCluster();
  await cluster.apply(keyPair('ledger', { algorithm: 'ML-KEM-1024' }));
  await cluster.apply(plainSecret('db', { password: 'hunter2' }));
  cluster.writes = [];
});

describe('a refusal', () => {
  it('lists the problems of every stage at once, and nothing is written', async () => {
    const spec = {
      algorithm: 'Kyber768',
      ciphertext: 'abcd',
      outputSecretName: 'db',
      deletionPolicy: 'Purge',
      revison: 2,
    };
    expect(await refusalOf(cluster.apply(decapsulation('orders', 'ledger', spec, { labels: { team: 'a b' } })))).toBe(
      [
        'QuantumDecapsulateSecret "orders" has 6 problems:',
        'metadata.labels: "a b" is not a valid label value. Use up to 63 letters, digits, "-", "_" and ".".',
        'spec.algorithm: "ML-KEM-768" does not match key pair "ledger", which is ML-KEM-1024. Remove the field or set it to ML-KEM-1024.',
        'spec.ciphertext: has 2 bytes, but an ML-KEM-1024 ciphertext has 1568. Check that it was made for key pair "ledger" and copied whole.',
        'spec.deletionPolicy: "Purge" is not allowed. Use one of Retain, Delete.',
        'spec.outputSecretName: Secret "db" exists and was not made for this resource. Choose another name.',
        'spec.revison: is not a field of this kind. Did you mean revision?',
      ].join('\n  '),
    );
    expect(cluster.writes).toEqual([]);
  });

  it.each([
    [keyPair('a', { algorithm: 'ML-KEM-786' }), 'spec.algorithm: "ML-KEM-786" is not a known algorithm. Did you mean'],
    [keyPair('a', { algorithm: 'ML-DSA-65' }), 'is a signature algorithm'],
    [keyPair('a', { useCase: 'iot-device' }), 'spec.useCase: cannot be used with algorithm'],
    [keyPair('a', { secretName: 'keys' }), 'is a field of the QubeSec operator. Use outputSecretName instead.'],
    [keyPair('a', { revision: 0 }), 'spec.revision: 0 is out of range. Use at least 1.'],
    [keyPair('a', { revision: '2' }), 'spec.revision: must be a whole number, not "2"'],
    [keyPair('a', { secretTemplate: { labels: { 'qubessec.io/kind': 'x' } } }), 'has a reserved prefix'],
    [
      keyPair('a', { secretTemplate: { labels: { replicas: 3 } } }),
      'spec.secretTemplate.labels.replicas: must be text',
    ],
    [keyPair('a', { revision: '' }), 'spec.revision: must be a whole number, not ""'],
    [keyPair('a', { secretTemplate: { labels: '' } }), 'spec.secretTemplate.labels: must be a map'],
    [keyPair('a', { secretTemplate: { labels: { ...Array(3000).fill('x') } } }), 'spec: has more than 3000 values'],
    [
      keyPair('a', {}, { ownerReferences: [{ apiVersion: 'a/b/c', kind: 'A', name: 'a', uid: '1' }] }),
      'incomplete owner',
    ],
    [
      keyPair('a', {}, { ownerReferences: [{ apiVersion: 'v1', kind: 'Event', name: 'a', uid: '1' }] }),
      'names an Event',
    ],
    [keyPair('ledger', { revision: 2 }, { annotations: { 'qubessec.io/touch': 'now' } }), 'cannot come with a change'],
    [keyPair('Upper'), 'metadata.name: "Upper" is not valid'],
    [keyPair(undefined), 'metadata.name: is required'],
    [keyPair('a', {}, { annotations: { 'a/b/c': '' } }), 'metadata.annotations: "a/b/c" is not a valid key'],
    [keyPair('a', {}, { annotations: { big: 'x'.repeat(262_000) } }), 'Shorten them'],
    [keyPair('a', {}, { finalizers: ['not valid'] }), 'metadata.finalizers'],
    [keyPair('a', {}, { ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', name: 'p' }] }), 'incomplete owner'],
    [resource('QuantumEncapsulateSecret', 'a', undefined), 'spec.publicKeyRef: is required'],
    [resource('QuantumEncapsulateSecret', 'a', { publicKeyRef: 'ledger' }), 'spec.publicKeyRef: must be a map'],
    [encapsulation('a', { name: '../ledger' }), 'spec.publicKeyRef.name: "../ledger" is not a valid name'],
    [decapsulation('a', 'ledger'), 'spec.ciphertextRef: is required. Add it, or ciphertext.'],
    [decapsulation('a', 'ledger', { ciphertext: 'not*either' }), 'is neither hex nor base64'],
    [derivedKey('a', 'x', { salt: 1234 }), 'YAML read it as the number 1234. Put the value in quotes.'],
    [derivedKey('a', 'x', { salt: 'abc' }), 'spec.salt: "abc" is not hex'],
    [derivedKey('a', 'x', { keyLength: 9000 }), 'more than HKDF-SHA256 can give. Use at most 8160.'],
    [derivedKey('a', 'x', { keyType: 'AES-256' }), 'Use algorithm and keyLength instead.'],
    [derivedKey('a', 'ledger'), '"ledger" is a QuantumKEMKeyPair, not a QuantumEncapsulateSecret or'],
  ])('names the cause: case %#', async (object, expected) => {
    expect(await refusalOf(cluster.apply(object))).toContain(expected);
    expect(cluster.writes).toEqual([]);
  });

  it('is given to one Pending resource too many', async () => {
    for (let count = 0; count < MAX_WAITING_PER_NAMESPACE; count++) {
      cluster.store({ ...encapsulation(`waiting-${count}`, 'absent'), status: { status: 'Pending' } });
    }
    expect(await refusalOf(cluster.apply(encapsulation('more', 'absent')))).toContain('1000 Pending resources');
    expect((await cluster.apply(encapsulation('more', 'ledger'))).object.status.status).toBe('Success');
  });

  it('is what any spec gets that is not admitted: never a crash, and never with a write', async () => {
    for (const object of exchange({ namespace: 'other' })) await cluster.apply(object);
    const references = fc.record({
      name: fc.constantFrom('ledger', 'sender', 'db', ''),
      namespace: fc.constantFrom('', 'other'),
    });
    const values = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.string({ unit: 'binary' }), references);
    const objects = fc.constantFrom(...RESOURCE_KINDS).chain((kind) => {
      const fields = fc.constantFrom(...Object.keys(KIND_APIS[kind].schema.shape), '__proto__', 'constructor');
      return fc.dictionary(fields, values, { maxKeys: 4 }).map((spec) => resource(kind, 'any', spec));
    });
    await fc.assert(
      fc.asyncProperty(objects, async (object) => {
        cluster.remove('Secret', 'any');
        cluster.writes = [];
        const verdict = await mutate(cluster.request(object), cluster.services);
        if (verdict.problems.length > 0) expect(cluster.writes).toEqual([]);
        else expect(verdict.object.spec).toEqual(JSON.parse(JSON.stringify(object.spec)));
      }),
      { seed: 20, numRuns: 1500 },
    );
  });
});
