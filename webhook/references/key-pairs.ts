/* Resolves a reference to a key pair into keys, and picks the revision that a ciphertext was made for. */
import type { Reference } from '../../shared/api/fields.ts';
import type { Dependency } from '../../shared/api/status.ts';
import { fromText } from '../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { requireKem } from '../../shared/crypto/kem.ts';
import type { Key, PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import { keysForRecipient, recipientOf } from '../../shared/crypto/recipient.ts';
import { readPrivateKey, readPublicKey } from '../../shared/formats/pem.ts';
import { quote } from '../../shared/problems.ts';
import { isBlocked, refusal, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { requireEntry } from '../secrets/ledger.ts';
import {
  dependencyOn,
  readRevisions,
  resolvePrivate,
  resolvePublic,
  type ReferencedRevision,
  type ReferencedRevisions,
  type RefField,
} from './resources.ts';

export type KeyPairType = KeyAlgorithm['type'];

export interface KeyRevision<K> {
  readonly key: K;
  readonly dependency: Dependency;
}

export interface ResolvedKeys<K> {
  readonly current: KeyRevision<K>;
  /** The revision number of the current key. */
  readonly revision: number;
  /**
   * The kept revisions, the most recent first, or only those that may have this recipient. They are read on demand,
   * since that may cost an API call.
   */
  earlier(recipient?: string): Promise<KeyRevision<K>[] | Blocked>;
}

/** A ciphertext, and the digest of the public key that it was made for, if that is known. */
export interface TargetedCiphertext {
  readonly ciphertext: Uint8Array;
  readonly recipient: string | undefined;
  /** The resource that it came from, unless the spec gave it. */
  readonly source?: Dependency;
}

function keyPairField(keyPairType: KeyPairType, field: string, ref: Reference | undefined): RefField {
  return keyPairType === 'kem'
    ? { field, ref, kinds: ['QuantumKEMKeyPair'], confusedWith: ['QuantumSignatureKeyPair', 'QuantumCertificate'] }
    : { field, ref, kinds: ['QuantumSignatureKeyPair'], confusedWith: ['QuantumKEMKeyPair', 'QuantumCertificate'] };
}

function candidates(revisions: ReferencedRevisions, recipient: string | undefined): readonly ReferencedRevision[] {
  return recipient === undefined ? revisions.earlier : revisions.forRecipient(recipient);
}

async function readPublicRevision({ entries, dependency }: ReferencedRevision): Promise<KeyRevision<PublicKey>> {
  return { key: await readPublicKey(requireEntry(entries, 'public_key')), dependency };
}

/** Only public keys leave this function, so the user needs no permission on the Secret that it reads. */
export async function resolvePublicKeys(
  context: ResourceContext,
  keyPairType: KeyPairType,
  ref: Reference | undefined,
): Promise<ResolvedKeys<PublicKey> | Blocked> {
  // A signature can be verified without the Secret. What is encapsulated to a key that is gone can never be opened.
  const checksSecret = keyPairType === 'kem';
  const keyPair = await resolvePublic(context, keyPairField(keyPairType, 'spec.publicKeyRef', ref), { checksSecret });
  if (isBlocked(keyPair)) return keyPair;
  const { publicKey = '', secretName, revision = 1 } = keyPair.status;
  const current = { key: await readPublicKey(fromText(publicKey)), dependency: dependencyOn(keyPair) };
  if (secretName === undefined) return { current, revision, earlier: () => Promise.resolve([]) };

  const checked = checksSecret ? await readRevisions(context, keyPair) : undefined;
  if (isBlocked(checked)) return checked;
  return {
    current,
    revision,
    async earlier(recipient) {
      const revisions = checked ?? (await readRevisions(context, keyPair));
      return isBlocked(revisions) ? revisions : Promise.all(candidates(revisions, recipient).map(readPublicRevision));
    },
  };
}

export async function resolvePrivateKeys(
  context: ResourceContext,
  keyPairType: KeyPairType,
  ref: Reference | undefined,
): Promise<ResolvedKeys<PrivateKey> | Blocked> {
  // A signature gives nothing away about the key. A decapsulation hands over the very secret that the key guards.
  const orUse = keyPairType === 'signature';
  const revisions = await resolvePrivate(context, keyPairField(keyPairType, 'spec.privateKeyRef', ref), { orUse });
  if (isBlocked(revisions)) return revisions;
  const read = async ({ entries, dependency }: ReferencedRevision): Promise<KeyRevision<PrivateKey>> => ({
    key: context.wipeList.addKey(await readPrivateKey(requireEntry(entries, 'private_key'))),
    dependency,
  });
  return {
    current: await read(revisions.current),
    revision: revisions.owner.status.revision ?? 1,
    earlier: (recipient) => Promise.all(candidates(revisions, recipient).map(read)),
  };
}

export function describeKeyPair({ dependency }: KeyRevision<unknown>): string {
  return `key pair ${quote(dependency.name)}`;
}

/** Checks an optional `algorithm` field against the key that will be used. `source` says where that came from. */
export function checkAlgorithm(
  { findings }: ResourceContext,
  asked: KeyAlgorithm | undefined,
  actual: KeyAlgorithm,
  source: string,
): void {
  if (!asked || asked.name === actual.name) return;
  const remedy = `Remove the field or set it to ${actual.name}.`;
  findings.refuse(
    'spec.algorithm',
    `${quote(asked.name)} does not match ${source}, which is ${actual.name}. ${remedy}`,
  );
}

async function revisionForRecipient<K extends Key>(
  keys: ResolvedKeys<K>,
  { recipient, source }: TargetedCiphertext,
): Promise<KeyRevision<K> | Blocked> {
  const { current } = keys;
  if (recipient === recipientOf(current.key)) return current;
  // Past revision 1 there have been other keys, even if they were retired or lost with their Secret.
  const earlier = recipient === undefined && keys.revision > 1 ? [] : await keys.earlier(recipient);
  if (isBlocked(earlier)) return earlier;
  const keyPair = describeKeyPair(current);
  if (recipient === undefined) {
    if (earlier.length === 0 && keys.revision === 1) return current;
    const remedy = `Set it to the SHA-256 of the public key that the ciphertext was made for. That of the current one is ${recipientOf(current.key)}.`;
    return refusal('spec.recipient', `is required, because ${keyPair} has been rotated. ${remedy}`);
  }
  const earlierKeys = earlier.map(({ key }) => key);
  const [match] = keysForRecipient(earlierKeys, recipient);
  const revision = earlier.find(({ key }) => key === match);
  if (revision) return revision;
  const what = `${source ? quote(source.name) : 'the ciphertext'} was made for public key ${recipient.slice(0, 10)}`;
  const remedy = 'Name the key pair that it was made for, or encapsulate again.';
  return refusal(source?.field ?? 'spec.recipient', `${what}, which is no kept revision of ${keyPair}. ${remedy}`);
}

/** Finds the revision that a ciphertext was made for, and checks the ciphertext's length against it. */
export async function revisionForCiphertext<K extends Key>(
  { findings }: ResourceContext,
  keys: ResolvedKeys<K>,
  targeted: TargetedCiphertext,
): Promise<KeyRevision<K> | Blocked> {
  const revision = await revisionForRecipient(keys, targeted);
  if (isBlocked(revision)) return revision;
  const { length } = targeted.ciphertext;
  const { name, ciphertextLength } = requireKem(revision.key.algorithm);
  if (length !== ciphertextLength) {
    const remedy = `Check that it was made for ${describeKeyPair(revision)} and copied whole.`;
    findings.refuse(
      'spec.ciphertext',
      `has ${length} bytes, but an ${name} ciphertext has ${ciphertextLength}. ${remedy}`,
    );
  }
  return revision;
}
