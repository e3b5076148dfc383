import { base64nopad } from '@scure/base';
import { armor, Decrypter, Encrypter, Stanza } from 'age-encryption';
import { fromText } from '../../../shared/bytes.ts';
import { algorithmsOf, type KemAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { DECRYPTION_FAILED, open, seal } from '../../../shared/crypto/hpke.ts';
import { requireKem } from '../../../shared/crypto/kem.ts';
import { QubessecError } from '../../../shared/errors.ts';
import type { PrivateKey, PublicKey } from '../../../shared/crypto/key.ts';
import { quote } from '../../../shared/problems.ts';
import { type Input, readAll } from '../../io/input.ts';
import { MAX_ARMORED_BYTES, unframe, unreadable } from './framing.ts';
import { X_WING } from './keys.ts';

/** Each can cost a decapsulation for every key that is tried. */
export const MAX_RECIPIENTS = 256;

/** The file key's 16 bytes and the tag's 16. */
const BODY_LENGTH = 32;
const AEAD = 'ChaCha20-Poly1305';

/** A stanza's type, and the HPKE `info` that binds the wrapped key to it. Ours follow the one that age defines. */
function labelsOf({ name }: KemAlgorithm): { type: string; info: Uint8Array } {
  if (name === X_WING.name) return { type: 'mlkem768x25519', info: fromText('age-encryption.org/mlkem768x25519') };
  const type = `qubessec.io/${name.toLowerCase().replaceAll('-', '')}`;
  return { type, info: fromText(type) };
}

/** Undefined for a stanza that some other program reads, such as one for a passphrase. */
function algorithmOfStanza({ args }: Stanza): KemAlgorithm | undefined {
  return algorithmsOf('kem').find((algorithm) => labelsOf(algorithm).type === args[0]);
}

async function wrapFileKey(fileKey: Uint8Array, key: PublicKey): Promise<Stanza> {
  const algorithm = requireKem(key.algorithm);
  const { type, info } = labelsOf(algorithm);
  const message = await seal(key, fileKey, { aead: AEAD, info });
  const enc = message.subarray(0, algorithm.ciphertextLength);
  return new Stanza([type, base64nopad.encode(enc)], message.subarray(algorithm.ciphertextLength));
}

/** Undefined if the stanza is for another key. */
async function unwrapFileKey(stanza: Stanza, key: PrivateKey): Promise<Uint8Array | undefined> {
  const algorithm = algorithmOfStanza(stanza);
  if (algorithm?.name !== key.algorithm.name) return undefined;

  const enc = base64nopad.decode(stanza.args[1] ?? '');
  if (stanza.args.length !== 2 || enc.length !== algorithm.ciphertextLength || stanza.body.length !== BODY_LENGTH) {
    throw new Error('malformed stanza');
  }
  try {
    return await open(key, Buffer.concat([enc, stanza.body]), { aead: AEAD, info: labelsOf(algorithm).info });
  } catch (error) {
    if (error instanceof QubessecError && error.code === DECRYPTION_FAILED) return undefined;
    throw error;
  }
}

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

/** Gives the header's stanzas to `unwrap`, and explains the library's failure to read or authenticate it. */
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
    // The library passes the stanzas only to an age identity, so this one records them and then gives up.
    const look = (stanzas: readonly Stanza[]): Promise<never> => {
      resolve(stanzas.map(recipientOf));
      return Promise.reject(new Error('no key'));
    };
    openHeader(file, look).catch(reject);
  });
}
