import type { Dependency } from '../../../shared/api/status.ts';
import { digestOf } from '../../../shared/crypto/fingerprint.ts';
import { requireKem } from '../../../shared/crypto/kem.ts';
import { publicKeyOf, type Key } from '../../../shared/keys/key.ts';
import { quote } from '../../../shared/problems.ts';
import type { Context } from '../context.ts';
import { describeKeyPair, type KeyRevision, type KeyRing } from './keys.ts';

/** A ciphertext, and the digest of the public key that it was made for, if that is known. */
export interface Addressed {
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
  { recipient, source }: Addressed,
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
  addressed: Addressed,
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
