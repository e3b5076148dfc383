/* Finds the keys of a key pair, in all of its kept revisions. */
import type { Reference } from '../../shared/api/fields.ts';
import type { Dependency } from '../../shared/api/status.ts';
import { fromText } from '../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { requireKem } from '../../shared/crypto/kem.ts';
import { publicKeyOf, type Key, type PrivateKey, type PublicKey } from '../../shared/crypto/key.ts';
import { readPrivateKey, readPublicKey } from '../../shared/formats/pem.ts';
import { quote } from '../../shared/problems.ts';
import type { Context } from '../admission/request.ts';
import { requireEntry } from '../secrets/ledger.ts';
import {
  dependencyOn,
  findPrivate,
  findPublic,
  readResults,
  type ResolvedRef,
  type Result,
  type RefField,
} from './resources.ts';

export interface KeyRevision<Key> {
  readonly key: Key;
  readonly dependency: Dependency;
}

export interface KeyRing<Key> {
  readonly current: KeyRevision<Key>;
  /** The kept revisions, the most recent first. Undefined once a problem or a wait has been recorded. */
  earlier(): Promise<KeyRevision<Key>[] | undefined>;
}

type Sort = KeyAlgorithm['sort'];

function keyPairOf(sort: Sort, field: string, ref: Reference | undefined): RefField {
  return sort === 'kem'
    ? { field, ref, kinds: ['QuantumKEMKeyPair'], confusedWith: ['QuantumSignatureKeyPair', 'QuantumCertificate'] }
    : { field, ref, kinds: ['QuantumSignatureKeyPair'], confusedWith: ['QuantumKEMKeyPair', 'QuantumCertificate'] };
}

/** Only public keys leave this function, so the webhook's own right to the Secret lends the user nothing. */
async function earlierPublicKeys(context: Context, found: ResolvedRef): Promise<KeyRevision<PublicKey>[] | undefined> {
  if (found.status.secretName === undefined) return [];
  const results = await readResults(context, found);
  const read = async ({ entries, dependency }: Result): Promise<KeyRevision<PublicKey>> => ({
    key: await readPublicKey(requireEntry(entries, 'public_key')),
    dependency,
  });
  return results && Promise.all(results.earlier.map(read));
}

export async function findPublicKeys(
  context: Context,
  sort: Sort,
  ref?: Reference,
): Promise<KeyRing<PublicKey> | undefined> {
  const found = await findPublic(context, keyPairOf(sort, 'spec.publicKeyRef', ref));
  if (!found) return undefined;
  const key = await readPublicKey(fromText(found.status.publicKey ?? ''));
  return { current: { key, dependency: dependencyOn(found) }, earlier: () => earlierPublicKeys(context, found) };
}

export async function findPrivateKeys(
  context: Context,
  sort: Sort,
  ref?: Reference,
): Promise<KeyRing<PrivateKey> | undefined> {
  // A signature gives nothing away about the key. A decapsulation hands over the very secret that the key guards.
  const found = await findPrivate(context, keyPairOf(sort, 'spec.privateKeyRef', ref), sort === 'signature');
  const results = found && (await readResults(context, found));
  if (!results) return undefined;
  const read = async ({ entries, dependency }: Result): Promise<KeyRevision<PrivateKey>> => ({
    key: context.scratch.key(await readPrivateKey(requireEntry(entries, 'private_key'))),
    dependency,
  });
  return { current: await read(results.current), earlier: () => Promise.all(results.earlier.map(read)) };
}

/** Checks an optional `algorithm` field against the key that will be used. `source` says where that came from. */
export function checkAlgorithm(
  context: Context,
  asked: KeyAlgorithm | undefined,
  actual: KeyAlgorithm,
  source: string,
): void {
  if (!asked || asked.name === actual.name) return;
  const remedy = `Remove the field or set it to ${actual.name}.`;
  context.findings.refuse(
    'spec.algorithm',
    `${quote(asked.name)} does not match ${source}, which is ${actual.name}. ${remedy}`,
  );
}

export function describeKeyPair({ dependency }: KeyRevision<unknown>): string {
  return `key pair ${quote(dependency.name)}`;
}

/** A ciphertext, and the digest of the public key that it was made for, if that is known. */
export interface TargetedCiphertext {
  readonly ciphertext: Uint8Array | undefined;
  readonly recipient: string | undefined;
  /** The resource that it came from, unless the spec gave it. */
  readonly source?: Dependency;
}

export function recipientOf(key: Key): string {
  return digestOf(publicKeyOf(key).raw);
}

async function selectRevision<K extends Key>(
  context: Context,
  ring: KeyRing<K>,
  { recipient, source }: TargetedCiphertext,
): Promise<KeyRevision<K> | undefined> {
  if (recipient === recipientOf(ring.current.key)) return ring.current;
  const earlier = await ring.earlier();
  if (!earlier) return undefined;
  const keyPair = describeKeyPair(ring.current);
  if (recipient === undefined) {
    if (earlier.length === 0) return ring.current;
    const remedy = `Set it to the SHA-256 of the public key that the ciphertext was made for. That of the current one is ${recipientOf(ring.current.key)}.`;
    context.findings.refuse('spec.recipient', `is required, because ${keyPair} has several revisions. ${remedy}`);
    return undefined;
  }
  const revision = earlier.find(({ key }) => recipientOf(key) === recipient);
  if (!revision) {
    const what = `${source ? quote(source.name) : 'the ciphertext'} was made for public key ${recipient.slice(0, 10)}`;
    const remedy = 'Name the key pair that it was made for, or encapsulate again.';
    context.findings.refuse(
      source?.field ?? 'spec.recipient',
      `${what}, which is no kept revision of ${keyPair}. ${remedy}`,
    );
  }
  return revision;
}

/** Finds the revision that a ciphertext was made for. It matters, since a wrong key gives a wrong secret and no error. */
export async function keyFor<K extends Key>(
  context: Context,
  ring: KeyRing<K>,
  addressed: TargetedCiphertext,
): Promise<KeyRevision<K> | undefined> {
  const { ciphertext } = addressed;
  if (!ciphertext) return ring.current;
  const revision = await selectRevision(context, ring, addressed);
  if (!revision) return undefined;
  const { name, ciphertextLength } = requireKem(revision.key.algorithm);
  if (ciphertext.length !== ciphertextLength) {
    const remedy = `Check that it was made for ${describeKeyPair(revision)} and copied whole.`;
    context.findings.refuse(
      'spec.ciphertext',
      `has ${ciphertext.length} bytes, but an ${name} ciphertext has ${ciphertextLength}. ${remedy}`,
    );
  }
  return revision;
}
