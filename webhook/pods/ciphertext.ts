import { fromText } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { readPublicKey } from '../../shared/keys/pem.ts';
import type { Ciphertext, Reference } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Review } from './findings.ts';
import { keptPublicKeys } from './kept-keys.ts';
import { type ReadyResource, describeResource, lookUp } from './lookup.ts';

const KIND = 'QuantumEncapsulateSecret';

/** The catalog hands out the same object until the key pair changes, so its PEM is parsed once, not once a Pod. */
const currentRecipients = new WeakMap<ReadyResource, string>();

async function recipientOf(pem: Uint8Array): Promise<string> {
  return digestOf((await readPublicKey(pem)).raw);
}

async function isCurrentRecipient(recipient: string, keyPair: ReadyResource): Promise<boolean> {
  const current = currentRecipients.get(keyPair) ?? (await recipientOf(fromText(keyPair.status.publicKey ?? '')));
  currentRecipients.set(keyPair, current);
  return current === recipient;
}

async function isKeptRecipient(recipient: string, keyPair: ReadyResource, review: Review): Promise<boolean> {
  const kept = await keptPublicKeys(keyPair, review);
  // A damaged revision is no reason to fail on a healthy one.
  const recipients = await Promise.allSettled(kept.map((pem) => recipientOf(fromText(pem))));
  return recipients.some((result) => result.status === 'fulfilled' && result.value === recipient);
}

/**
 * The ciphertext that an option names, with its algorithm, if a revision of the key pair can open it. With any other
 * key, decapsulation would give a wrong secret and no error.
 */
export async function findCiphertext(
  { field, value: reference }: { field: string; value: Reference },
  keyPair: ReadyResource | undefined,
  review: Review,
): Promise<{ ciphertext: Ciphertext; algorithm: string } | undefined> {
  const encapsulation = await lookUp(KIND, reference, field, review);
  if (!encapsulation || !keyPair) return undefined;
  const { ciphertext = '', recipient = '', algorithm = '', author = '', publisher } = encapsulation.status;
  if ((await isCurrentRecipient(recipient, keyPair)) || (await isKeptRecipient(recipient, keyPair, review))) {
    // A Pod that publishes binds its key to its identity, so the same key needs the same binding here.
    const boundTo = publisher && { userName: author, podUID: publisher.podUID };
    return { ciphertext: { value: ciphertext, recipient, publisher: boundTo }, algorithm };
  }

  const name = quote(keyPair.metadata.name);
  const why =
    algorithm === keyPair.status.algorithm
      ? `was made for the public key ${recipient.slice(0, 10)}, which is no kept revision of key pair ${name}`
      : `is ${algorithm}, but key pair ${name} is ${keyPair.status.algorithm ?? 'not'}`;
  const remedy = 'Name the key pair that it was made for, or encapsulate to this one.';
  review.problems.push({ field, message: `${describeResource(KIND, reference)} ${why}. ${remedy}` });
  return undefined;
}
