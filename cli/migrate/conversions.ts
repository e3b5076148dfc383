// How each kind of the QubeSec operator becomes one of ours, with the same key material.
import type { ResourceKind } from '../../shared/api/group.ts';
import { SHARED_SECRET_KINDS } from '../../webhook/kinds/derived-key.ts';
import type { Dependency } from '../../shared/api/status.ts';
import { equalBytes, fromHex } from '../../shared/bytes.ts';
import { findAlgorithm, type KeyAlgorithm, requireAlgorithm } from '../../shared/crypto/algorithms.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { deriveKey } from '../../shared/crypto/kdf.ts';
import { decapsulate } from '../../shared/crypto/kem.ts';
import { checkKeyPair } from '../../shared/crypto/key-pair.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import { privateKeyFromExpanded } from '../../shared/crypto/raw-keys.ts';
import { verify } from '../../shared/crypto/signature.ts';
import {
  readPemBlocks,
  writePrivateKey,
  writePublicKey,
  type PemBlock,
  readPrivateKey,
} from '../../shared/formats/pem.ts';
import { quote } from '../../shared/problems.ts';
import { readCertificates } from '../../shared/x509/certificate.ts';
import type { Facts } from '../../webhook/secrets/ledger.ts';
import { type OperatorResource, skipResource } from './operator.ts';

/** One of the operator's resources, in our terms. */
export interface Conversion {
  readonly spec: Readonly<Record<string, unknown>>;
  /** Its result under our entry names. Absent for a kind that has no Secret. */
  readonly entries?: Readonly<Record<string, Uint8Array>>;
  readonly facts: Facts;
  readonly key?: PrivateKey;
}

/** A resource that has been taken over, as a later one refers to it. */
export interface MigratedResource extends Conversion {
  readonly dependency: Dependency;
}

/** What a conversion may ask of the export. Each call but `find` leaves the resource out if the answer is not there. */
export interface ConversionInput extends OperatorResource {
  /** An entry of the resource's own Secret. */
  readonly entry: (name: string) => Uint8Array;
  readonly find: (kind: string, field: ReferenceField) => MigratedResource | undefined;
  readonly need: (kind: string, field: ReferenceField) => MigratedResource;
  /** An entry of the Secret that a field names. That Secret then goes into the output too. */
  readonly read: (field: ReferenceField, entry: string) => Uint8Array;
}

export type ReferenceField = Extract<keyof OperatorResource['spec'], `${string}Ref`>;

/** To liboqs these are the round 3 algorithms, though we take some of the same names for their successors. */
const ROUND_3_NAME = /kyber|dilithium|sphincs/i;

function readBlock(source: ConversionInput, entry: string): PemBlock {
  return readPemBlocks(source.entry(entry))[0] ?? skipResource(`The key ${entry} of its Secret is not PEM.`);
}

/** Goes by the key's own label. The operator keeps a key when the algorithm in its spec changes. */
function algorithmOf({ label }: PemBlock, type: KeyAlgorithm['type']): KeyAlgorithm {
  const name = label.replace(/ ?(SECRET|PRIVATE) KEY$/, '');
  if (ROUND_3_NAME.test(name)) {
    const successor = findAlgorithm(name)?.name ?? 'the standard that followed it';
    skipResource(
      `Its key is round 3 ${name}, which gives other results than ${successor}. Make a new key pair for it.`,
    );
  }
  const algorithm = findAlgorithm(name.replace('_PURE', ''));
  return algorithm?.type === type
    ? algorithm
    : skipResource(`qubessec has no algorithm ${quote(name)}. Make a new key pair.`);
}

/** The operator wraps the raw bytes of liboqs in PEM. They have no seed, so the key stays in its expanded form. */
async function convertKeyPair(source: ConversionInput, type: KeyAlgorithm['type']): Promise<Conversion> {
  const block = readBlock(source, 'private-key');
  const algorithm = algorithmOf(block, type);
  const key = await privateKeyFromExpanded(algorithm, block.der);
  await checkKeyPair(key);
  if (!equalBytes(key.publicKey.raw, readBlock(source, 'public-key').der)) {
    skipResource('The two keys in its Secret do not belong together.');
  }
  const entries = { public_key: writePublicKey(key.publicKey), private_key: writePrivateKey(key) };
  return { spec: { algorithm: algorithm.name }, entries, facts: { algorithm: algorithm.name }, key };
}

export function keyOfPair({ key }: Conversion): PrivateKey {
  if (!key) throw new Error('Only a key pair has a key.');
  return key;
}

/** Whatever its `keyType`, the operator derives with this. */
const OPERATOR_KDF = 'HKDF-SHA256';

function hexField(name: string, text = ''): Uint8Array {
  return fromHex(text) ?? skipResource(`Its ${name} is not hex.`);
}

/** A shared secret is migrated only if decapsulating its ciphertext with the migrated key pair reproduces it. */
async function checkedFacts(pair: MigratedResource, ciphertext: Uint8Array, sharedSecret: Uint8Array): Promise<Facts> {
  const key = keyOfPair(pair);
  if (!equalBytes(await decapsulate(key, ciphertext), sharedSecret)) {
    skipResource(
      'Its key pair does not give its shared secret from its ciphertext. One of them has been replaced since.',
    );
  }
  return { algorithm: key.algorithm.name, recipient: digestOf(key.publicKey.raw), dependsOn: [pair.dependency] };
}

async function convertEncapsulation(source: ConversionInput): Promise<Conversion> {
  const pair = source.need('QuantumKEMKeyPair', 'publicKeyRef');
  const entries = { shared_secret: source.entry('shared-secret'), ciphertext: source.entry('ciphertext') };
  const facts = await checkedFacts(pair, entries.ciphertext, entries.shared_secret);
  return { spec: { publicKeyRef: source.spec.publicKeyRef }, entries, facts };
}

async function convertDecapsulation(source: ConversionInput): Promise<Conversion> {
  const { privateKeyRef, ciphertextRef, ciphertext } = source.spec;
  const pair = source.need('QuantumKEMKeyPair', 'privateKeyRef');
  const sender = ciphertext ? undefined : source.need('QuantumEncapsulateSecret', 'ciphertextRef');
  const entries = { shared_secret: source.entry('shared-secret') };
  const facts = await checkedFacts(
    pair,
    sender?.entries?.ciphertext ?? hexField('ciphertext', ciphertext),
    entries.shared_secret,
  );
  if (!sender) return { spec: { privateKeyRef, ciphertext, recipient: facts.recipient }, entries, facts };
  const dependsOn = [sender.dependency, pair.dependency];
  return { spec: { privateKeyRef, ciphertextRef }, entries, facts: { ...facts, dependsOn } };
}

/** A derived key is migrated only if deriving it again from the migrated shared secret reproduces it. */
function convertDerivedKey(source: ConversionInput): Conversion {
  const { spec, status } = source;
  const candidates = SHARED_SECRET_KINDS.flatMap((kind) => source.find(kind, 'sharedSecretRef') ?? []);
  if (candidates.length === 0) source.need('shared secret', 'sharedSecretRef');
  const key = source.entry('derived-key');
  // The spec may have been edited since the key was made.
  const [salt, info] = [status.usedSalt ?? spec.salt, status.usedInfo ?? spec.info];
  const derivation = { length: key.length, salt: hexField('salt', salt), info: hexField('info', info) };
  const givesKey = ({ entries }: MigratedResource): boolean => {
    const secret = entries?.shared_secret;
    return (
      secret !== undefined && equalBytes(deriveKey(requireAlgorithm(OPERATOR_KDF, 'kdf'), secret, derivation), key)
    );
  };
  const { dependency } =
    candidates.find(givesKey) ?? skipResource('Its shared secret, salt and info do not give its key.');
  const sharedSecretRef = { ...spec.sharedSecretRef, kind: candidates.length > 1 ? dependency.kind : undefined };
  return {
    spec: { sharedSecretRef, algorithm: OPERATOR_KDF, keyLength: key.length, salt, info },
    entries: { key },
    facts: { algorithm: OPERATOR_KDF, dependsOn: [dependency] },
  };
}

async function convertSigning(source: ConversionInput): Promise<Conversion> {
  const { privateKeyRef, messageRef, messageKey, signatureKey } = source.spec;
  const pair = source.need('QuantumSignatureKeyPair', 'privateKeyRef');
  const { publicKey, algorithm } = keyOfPair(pair);
  const entry = signatureKey ?? 'signature';
  const signature = source.entry(entry);
  if (!(await verify(publicKey, source.read('messageRef', messageKey ?? 'message'), signature))) {
    skipResource('Its signature does not fit its key pair and its message. One of them has been replaced since.');
  }
  return {
    spec: { privateKeyRef, messageRef, messageKey, signatureKey },
    entries: { [entry]: signature },
    facts: { algorithm: algorithm.name, dependsOn: [pair.dependency] },
  };
}

/** The result is not migrated: the webhook verifies the signature again. */
function convertVerification(source: ConversionInput): Conversion {
  const { publicKeyRef, messageRef, signatureRef, messageKey, signatureKey } = source.spec;
  source.need('QuantumSignatureKeyPair', 'publicKeyRef');
  source.read('messageRef', messageKey ?? 'message');
  source.read('signatureRef', signatureKey ?? 'signature');
  return { spec: { publicKeyRef, messageRef, signatureRef, messageKey, signatureKey }, facts: {} };
}

/** The operator's certificates are self-signed, so each is its own root. `tls.crt` and `tls.key` keep their bytes. */
async function convertCertificate(source: ConversionInput): Promise<Conversion> {
  const [chain, keyFile] = [source.entry('tls.crt'), source.entry('tls.key')];
  const [certificate] = await readCertificates(chain);
  const { publicKey, algorithm } = await readPrivateKey(keyFile);
  if (!certificate || !equalBytes(certificate.publicKey.raw, publicKey.raw)) {
    skipResource('The certificate and the key in its Secret do not belong together.');
  }
  const { domain, days } = source.spec;
  return {
    spec: { algorithm: algorithm.name, certType: 'self-signed', commonName: domain, durationDays: days || undefined },
    entries: {
      'tls.crt': chain,
      'tls.key': keyFile,
      'ca.crt': chain,
      'cert.pem': chain,
      'key.pem': keyFile,
      'pub.pem': writePublicKey(publicKey),
    },
    facts: { algorithm: algorithm.name },
  };
}

function convertRandomNumber(source: ConversionInput): Conversion {
  const random = source.entry('quantumrandomnumber');
  return { spec: { bytes: random.length }, entries: { random }, facts: {} };
}

/** The kinds that the QubeSec operator has. A kind that only qubessec has needs no row. */
export const CONVERSIONS: Partial<Record<ResourceKind, (source: ConversionInput) => Conversion | Promise<Conversion>>> =
  {
    QuantumKEMKeyPair: (source) => convertKeyPair(source, 'kem'),
    QuantumEncapsulateSecret: convertEncapsulation,
    QuantumDecapsulateSecret: convertDecapsulation,
    QuantumDerivedKey: convertDerivedKey,
    QuantumSignatureKeyPair: (source) => convertKeyPair(source, 'signature'),
    QuantumSignMessage: convertSigning,
    QuantumVerifySignature: convertVerification,
    QuantumCertificate: convertCertificate,
    QuantumRandomNumber: convertRandomNumber,
  };
