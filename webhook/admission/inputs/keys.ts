/* Finds the keys of a key pair, in all of its kept revisions. */
import type { Reference } from '../../../shared/api/fields.ts';
import type { Dependency } from '../../../shared/api/status.ts';
import { fromText } from '../../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import type { PrivateKey, PublicKey } from '../../../shared/keys/key.ts';
import { readPrivateKey, readPublicKey } from '../../../shared/keys/pem.ts';
import { quote } from '../../../shared/problems.ts';
import { requireEntry } from '../../secrets/entries.ts';
import type { Context } from '../context.ts';
import { dependencyOn, findPrivate, findPublic, type Found, type Want } from './resources.ts';
import { readResults, type Result } from './results.ts';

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

function keyPairOf(sort: Sort, field: string, ref: Reference | undefined): Want {
  return sort === 'kem'
    ? { field, ref, kinds: ['QuantumKEMKeyPair'], confusedWith: ['QuantumSignatureKeyPair', 'QuantumCertificate'] }
    : { field, ref, kinds: ['QuantumSignatureKeyPair'], confusedWith: ['QuantumKEMKeyPair', 'QuantumCertificate'] };
}

/** Only public keys leave this function, so the webhook's own right to the Secret lends the user nothing. */
async function earlierPublicKeys(context: Context, found: Found): Promise<KeyRevision<PublicKey>[] | undefined> {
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
