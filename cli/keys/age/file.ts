import { armor, Decrypter, Encrypter, type Stanza } from 'age-encryption';
import { fromText } from '../../../shared/bytes.ts';
import { QubessecError } from '../../../shared/errors.ts';
import type { PrivateKey, PublicKey } from '../../../shared/crypto/key.ts';
import { quote } from '../../../shared/problems.ts';
import { type Input, readAll } from '../../input.ts';
import { MAX_ARMORED_BYTES, unframe, unreadable } from './framing.ts';
import { algorithmOfStanza, unwrapFileKey, wrapFileKey } from './stanza.ts';

/** Each can cost a decapsulation for every key that is tried. */
export const MAX_RECIPIENTS = 256;

function toWebStream({ chunks }: Input): ReadableStream<Uint8Array> {
  const iterator = (async function* () {
    yield* chunks;
  })();
  return new ReadableStream({
    async pull(controller) {
      const next = await iterator.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
}

function encrypterFor(keys: readonly PublicKey[]): Encrypter {
  if (keys.length > MAX_RECIPIENTS) {
    throw new QubessecError(
      'too_large',
      `A file can have ${MAX_RECIPIENTS} recipients, and ${keys.length} were given.`,
    );
  }
  const encrypter = new Encrypter();
  encrypter.addRecipient({ wrapFileKey: (fileKey) => Promise.all(keys.map((key) => wrapFileKey(fileKey, key))) });
  return encrypter;
}

export async function* encryptAge(plaintext: Input, keys: readonly PublicKey[]): AsyncGenerator<Uint8Array> {
  yield* await encrypterFor(keys).encrypt(toWebStream(plaintext));
}

export async function* encryptArmored(plaintext: Input, keys: readonly PublicKey[]): AsyncGenerator<Uint8Array> {
  const bytes = await readAll(plaintext, MAX_ARMORED_BYTES, 'Leave out --armor for a file of this size.');
  yield fromText(armor.encode(await encrypterFor(keys).encrypt(bytes)));
}

function recipientOf(stanza: Stanza): string {
  return algorithmOfStanza(stanza)?.name ?? quote(stanza.args[0]);
}

/** Gives the header's stanzas to `unwrap`, and words the library's failure to read or to authenticate the header. */
async function openHeader(
  file: Input,
  unwrap: (stanzas: readonly Stanza[]) => Promise<Uint8Array>,
): Promise<ReadableStream<Uint8Array>> {
  const decrypter = new Decrypter();
  decrypter.addIdentity({ unwrapFileKey: unwrap });
  const stream = toWebStream(await unframe(file));
  try {
    return await decrypter.decrypt(stream);
  } catch (error) {
    throw error instanceof QubessecError ? error : unreadable(file.name, 'its header was changed or cut short.');
  }
}

async function findFileKey(name: string, stanzas: readonly Stanza[], keys: readonly PrivateKey[]): Promise<Uint8Array> {
  if (stanzas.length > MAX_RECIPIENTS) throw unreadable(name, `it has more than ${MAX_RECIPIENTS} recipients.`);
  for (const key of keys) {
    for (const stanza of stanzas) {
      const fileKey = await unwrapFileKey(stanza, key);
      if (fileKey) return fileKey;
    }
  }
  const list = (names: string[]): string => [...new Set(names)].slice(0, 10).join(', ');
  const mismatch = `it was not encrypted to any key that was given (${list(keys.map((key) => key.algorithm.name))}).`;
  const remedy = stanzas.some(algorithmOfStanza)
    ? 'If the key pair has been rotated since, give its whole Secret, which keeps earlier revisions.'
    : 'Use the age program for those.';
  throw unreadable(name, `${mismatch} Its recipients are of type ${list(stanzas.map(recipientOf))}. ${remedy}`);
}

/** Every chunk is authentic, but only the end of the iteration shows that none is missing. */
export async function* decryptAge(file: Input, keys: readonly PrivateKey[]): AsyncGenerator<Uint8Array> {
  const plaintext = await openHeader(file, (stanzas) => findFileKey(file.name, stanzas, keys));
  try {
    yield* plaintext;
  } catch (error) {
    if (error instanceof QubessecError) throw error;
    throw unreadable(file.name, 'the key fits, but the content was changed or cut short. Get another copy.');
  }
}

/** The type of each recipient. Without a key the header cannot be authenticated. */
export function readRecipients(file: Input): Promise<string[]> {
  return new Promise((resolve, reject) => {
    // The library shows the stanzas only to an identity, and has no more to do once this one has seen them.
    const look = (stanzas: readonly Stanza[]): Promise<never> => {
      resolve(stanzas.map(recipientOf));
      return Promise.reject(new Error('no key'));
    };
    openHeader(file, look).catch(reject);
  });
}
