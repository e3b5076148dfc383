import { base64nopad } from '@scure/base';
import { Stanza } from 'age-encryption';
import { fromText } from '../../../shared/bytes.ts';
import { algorithmsOf, type KemAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { DECRYPTION_FAILED, open, seal } from '../../../shared/crypto/hpke.ts';
import { requireKem } from '../../../shared/crypto/kem.ts';
import { QubessecError } from '../../../shared/errors.ts';
import type { PrivateKey, PublicKey } from '../../../shared/crypto/key.ts';
import { X_WING } from './keys.ts';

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
export function algorithmOfStanza({ args }: Stanza): KemAlgorithm | undefined {
  return algorithmsOf('kem').find((algorithm) => labelsOf(algorithm).type === args[0]);
}

export async function wrapFileKey(fileKey: Uint8Array, key: PublicKey): Promise<Stanza> {
  const algorithm = requireKem(key.algorithm);
  const { type, info } = labelsOf(algorithm);
  const message = await seal(key, fileKey, { aead: AEAD, info });
  const enc = message.subarray(0, algorithm.ciphertextLength);
  return new Stanza([type, base64nopad.encode(enc)], message.subarray(algorithm.ciphertextLength));
}

/** Undefined if the stanza is for another key. */
export async function unwrapFileKey(stanza: Stanza, key: PrivateKey): Promise<Uint8Array | undefined> {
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
