/* The inventory as a cryptographic bill of materials, in CycloneDX 1.6 (ECMA-424). */
import { randomUUID } from 'node:crypto';
import { isResourceKind } from '../../shared/api/group.ts';
import { type Algorithm, findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { keyOf } from '../../shared/kubernetes/objects.ts';
import { VERSION } from '../../shared/version.ts';
import type { InventoryItem } from './inventory.ts';

const FUNCTIONS: Readonly<Record<Algorithm['type'], string[]>> = {
  kem: ['keygen', 'encapsulate', 'decapsulate'],
  signature: ['keygen', 'sign', 'verify'],
  kdf: ['keyderive'],
};

/** What a kind stands for when it has a Secret, and when it only records what was made elsewhere. */
const MATERIALS = new Map([
  ['QuantumKEMKeyPair', ['private-key', 'public-key']],
  ['QuantumSignatureKeyPair', ['private-key', 'public-key']],
  ['QuantumEncapsulateSecret', ['shared-secret', 'ciphertext']],
  ['QuantumDecapsulateSecret', ['shared-secret']],
  ['QuantumDerivedKey', ['secret-key']],
  ['QuantumSignMessage', ['signature']],
  ['QuantumSealedSecret', ['ciphertext']],
]);

function algorithmOf({ algorithm }: InventoryItem): Algorithm | undefined {
  return algorithm === undefined ? undefined : findAlgorithm(algorithm);
}

function refOf(algorithm: Algorithm): string {
  return `algorithm/${algorithm.name}`;
}

function algorithmComponent(algorithm: Algorithm): object {
  const algorithmProperties = {
    primitive: algorithm.type,
    cryptoFunctions: FUNCTIONS[algorithm.type],
    nistQuantumSecurityLevel: algorithm.level,
  };
  const oid = algorithm.type === 'kdf' ? undefined : algorithm.oid;
  const cryptoProperties = { assetType: 'algorithm', algorithmProperties, oid };
  return { type: 'cryptographic-asset', 'bom-ref': refOf(algorithm), name: algorithm.name, cryptoProperties };
}

function cryptoPropertiesOf(item: InventoryItem): object {
  if (item.kind === 'QuantumCertificate') {
    const { subject: subjectName, issuer: issuerName, notBefore: notValidBefore, notAfter: notValidAfter } = item;
    const certificateProperties = {
      subjectName,
      issuerName,
      notValidBefore,
      notValidAfter,
      certificateFormat: 'X.509',
    };
    return { assetType: 'certificate', certificateProperties };
  }
  const [stored = 'other', recorded = stored] = MATERIALS.get(item.kind) ?? [];
  const algorithm = algorithmOf(item);
  const relatedCryptoMaterialProperties = {
    type: item.secretName === undefined ? recorded : stored,
    id: item.fingerprint,
    algorithmRef: algorithm && refOf(algorithm),
  };
  return { assetType: 'related-crypto-material', relatedCryptoMaterialProperties };
}

function itemComponent(item: InventoryItem): object {
  const properties = [
    { name: 'qubessec:kind', value: item.kind },
    { name: 'qubessec:status', value: item.status },
    ...(item.role ? [{ name: 'qubessec:role', value: item.role }] : []),
    ...item.findings.map((value) => ({ name: 'qubessec:finding', value })),
  ];
  const common = { 'bom-ref': keyOf(item), group: item.namespace, name: item.name, version: item.revision?.toString() };
  if (!isResourceKind(item.kind)) return { type: 'application', ...common, properties };
  return { type: 'cryptographic-asset', ...common, cryptoProperties: cryptoPropertiesOf(item), properties };
}

export function billOfMaterials(inventory: readonly InventoryItem[], now: Date): object {
  // A resource that is waiting holds no key yet, and a verification never does. Sealed values are there from the start.
  const items = inventory.filter(
    ({ kind, status }) => !isResourceKind(kind) || kind === 'QuantumSealedSecret' || status === 'Success',
  );
  const listed = new Set(items.map(keyOf));
  const algorithms = new Set(items.flatMap((item) => algorithmOf(item) ?? []));
  const dependencies = items.map((item) => {
    const sources = new Set(item.dependsOn.map(keyOf).filter((ref) => listed.has(ref)));
    const algorithm = algorithmOf(item);
    return { ref: keyOf(item), dependsOn: [...sources, ...(algorithm ? [refOf(algorithm)] : [])] };
  });
  return {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    serialNumber: `urn:uuid:${randomUUID()}`,
    version: 1,
    metadata: {
      timestamp: now.toISOString(),
      tools: { components: [{ type: 'application', name: 'qubessec', version: VERSION }] },
    },
    components: [...[...algorithms].map(algorithmComponent), ...items.map(itemComponent)],
    dependencies,
  };
}
