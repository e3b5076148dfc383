import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { describe, expect, it } from 'vitest';
import { billOfMaterials } from '../../../cli/cluster/cbom.ts';
import { formatTree } from '../../../cli/cluster/status.ts';
import { ALGORITHMS } from '../../../shared/crypto/algorithms.ts';

function item(kind, name, dependsOn = [], facts = {}) {
  return { kind, namespace: 'shop', name, status: 'Success', dependsOn, findings: [], notes: [], ...facts };
}

const pair = item('QuantumKEMKeyPair', 'pair', [], { algorithm: 'X-Wing', revision: 2, secretName: 'pair' });
const sender = item('QuantumEncapsulateSecret', 'sender', [pair]);
const receiver = item('QuantumDecapsulateSecret', 'receiver', [pair, sender], { findings: ['Its Secret is missing.'] });
const validity = { notBefore: '2030-01-01T00:00:00Z', notAfter: '2031-01-01T00:00:00Z' };
const certificate = item('QuantumCertificate', 'web', [], { algorithm: 'ML-DSA-65', subject: 'CN=a', ...validity });
const pod = item('Pod', 'app', [pair, certificate], { status: 'Running' });
const ITEMS = [pair, sender, receiver, certificate, pod];

const firstColumn = (text) => text.split('\n').map((line) => line.replace(/(?<=\w) {3}.*/, ''));

describe('the tree', () => {
  it('has each resource once, a Pod under each of its keys, and the findings below', () => {
    expect(firstColumn(formatTree(ITEMS, 'shop'))).toEqual([
      'NAME',
      'QuantumKEMKeyPair pair',
      '├─ QuantumEncapsulateSecret sender',
      '│  └─ QuantumDecapsulateSecret receiver',
      '└─ Pod app',
      'QuantumCertificate web',
      '└─ Pod app',
      '',
      '(!) QuantumDecapsulateSecret receiver: Its Secret is missing.',
    ]);
  });

  it('shows resources that wait for each other', () => {
    const waiting = (name, other) => item('QuantumCertificate', name, [item('QuantumCertificate', other)]);
    expect(firstColumn(formatTree([waiting('a', 'b'), waiting('b', 'a')], ''))).toEqual([
      'NAME',
      'QuantumCertificate shop/a',
      '└─ QuantumCertificate shop/b',
    ]);
  });
});

describe('the bill of materials', () => {
  const validator = new Validation.JsonStrictValidator(Spec.Version.v1dot6);

  it('is valid CycloneDX 1.6 for every algorithm', async () => {
    const keys = ALGORITHMS.map(({ name }) => item('QuantumDerivedKey', name, [], { algorithm: name }));
    const bill = billOfMaterials([...ITEMS, ...keys, item('QuantumRandomNumber', 'seed')], new Date());
    expect(await validator.validate(JSON.stringify(bill))).toBeNull();
    expect(await validator.validate(JSON.stringify({ ...bill, components: [{ type: 'key' }] }))).not.toBeNull();
  });

  it('has sealed secrets, even waiting ones, and the role of their key and of an identity CA', async () => {
    const sealing = { ...pair, role: 'sealing' };
    const sealed = item('QuantumSealedSecret', 'db', [sealing], { status: 'Pending', algorithm: 'X-Wing' });
    const deployment = item('Deployment', 'api', [sealed], { status: 'Blocked' });
    const bill = billOfMaterials([sealing, sealed, { ...certificate, role: 'identity' }, deployment], new Date());
    const component = (name) => bill.components.find((each) => each.name === name);

    expect(await validator.validate(JSON.stringify(bill))).toBeNull();
    expect(component('db').cryptoProperties.relatedCryptoMaterialProperties.type).toBe('ciphertext');
    expect(component('pair').properties).toContainEqual({ name: 'qubessec:role', value: 'sealing' });
    expect(component('web').properties).toContainEqual({ name: 'qubessec:role', value: 'identity' });
    expect(component('api').type).toBe('application');
  });

  it('links each key to its algorithm and its sources, and only to what it lists', () => {
    const { components, dependencies } = billOfMaterials(
      [pair, receiver, { ...sender, status: 'Pending' }],
      new Date(),
    );
    expect(components.map((component) => component['bom-ref'])).toEqual([
      'algorithm/X-Wing',
      'QuantumKEMKeyPair/shop/pair',
      'QuantumDecapsulateSecret/shop/receiver',
    ]);
    expect(dependencies.map(({ dependsOn }) => dependsOn)).toEqual([
      ['algorithm/X-Wing'],
      ['QuantumKEMKeyPair/shop/pair'],
    ]);
  });
});
