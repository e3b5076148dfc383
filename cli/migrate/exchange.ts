/* A shared secret or a derived key is taken over only if its inputs, taken over, give it again. */
import { SHARED_SECRET_KINDS } from '../../shared/api/kinds/derived-key.ts';
import { equalBytes, fromHex } from '../../shared/bytes.ts';
import { requireAlgorithm } from '../../shared/crypto/algorithms.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { deriveKey } from '../../shared/crypto/kdf.ts';
import { decapsulate } from '../../shared/crypto/kem.ts';
import type { Facts } from '../../webhook/secrets/ledger.ts';
import { keyOfPair } from './key-pair.ts';
import { leaveOut } from './operator.ts';
import type { Conversion, Source, Taken } from './source.ts';

const KEY_PAIR = 'QuantumKEMKeyPair';
/** Whatever its `keyType`, the operator derives with this. */
const OPERATOR_KDF = 'HKDF-SHA256';

function hexField(name: string, text = ''): Uint8Array {
  return fromHex(text) ?? leaveOut(`Its ${name} is not hex.`);
}

async function checkedFacts(pair: Taken, ciphertext: Uint8Array, sharedSecret: Uint8Array): Promise<Facts> {
  const key = keyOfPair(pair);
  if (!equalBytes(await decapsulate(key, ciphertext), sharedSecret)) {
    leaveOut('Its key pair does not give its shared secret from its ciphertext. One of them has been replaced since.');
  }
  return { algorithm: key.algorithm.name, recipient: digestOf(key.publicKey.raw), dependsOn: [pair.dependency] };
}

export async function convertEncapsulation(source: Source): Promise<Conversion> {
  const pair = source.need(KEY_PAIR, 'publicKeyRef');
  const entries = { shared_secret: source.entry('shared-secret'), ciphertext: source.entry('ciphertext') };
  const facts = await checkedFacts(pair, entries.ciphertext, entries.shared_secret);
  return { spec: { publicKeyRef: source.spec.publicKeyRef }, entries, facts };
}

export async function convertDecapsulation(source: Source): Promise<Conversion> {
  const { privateKeyRef, ciphertextRef, ciphertext } = source.spec;
  const pair = source.need(KEY_PAIR, 'privateKeyRef');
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

export function convertDerivedKey(source: Source): Conversion {
  const { spec, status } = source;
  const candidates = SHARED_SECRET_KINDS.flatMap((kind) => source.find(kind, 'sharedSecretRef') ?? []);
  if (candidates.length === 0) source.need('shared secret', 'sharedSecretRef');
  const key = source.entry('derived-key');
  // The spec may have been edited since the key was made.
  const [salt, info] = [status.usedSalt ?? spec.salt, status.usedInfo ?? spec.info];
  const derivation = { length: key.length, salt: hexField('salt', salt), info: hexField('info', info) };
  const givesKey = ({ entries }: Taken): boolean => {
    const secret = entries?.shared_secret;
    return (
      secret !== undefined && equalBytes(deriveKey(requireAlgorithm(OPERATOR_KDF, 'kdf'), secret, derivation), key)
    );
  };
  const { dependency } = candidates.find(givesKey) ?? leaveOut('Its shared secret, salt and info do not give its key.');
  const sharedSecretRef = { ...spec.sharedSecretRef, kind: candidates.length > 1 ? dependency.kind : undefined };
  return {
    spec: { sharedSecretRef, algorithm: OPERATOR_KDF, keyLength: key.length, salt, info },
    entries: { key },
    facts: { algorithm: OPERATOR_KDF, dependsOn: [dependency] },
  };
}
