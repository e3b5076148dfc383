import { DECRYPTION_FAILED, type HpkeOptions, open, seal } from '../../shared/crypto/hpke.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import { type Input, readAll } from '../input.ts';
import { UsageError } from '../usage.ts';

/** HPKE seals a message in one piece, in memory. */
export const MAX_HPKE_BYTES = 32 * 2 ** 20;
/** More than any KEM's ciphertext and the tag, so whatever `encrypt` writes `decrypt` can read. */
const OVERHEAD_ALLOWANCE = 2 ** 20;

export async function* encryptHpke(
  input: Input,
  keys: readonly PublicKey[],
  options: HpkeOptions,
): AsyncGenerator<Uint8Array> {
  const [key, another] = keys;
  if (!key || another) throw new UsageError('An HPKE message has one recipient. Give one key, or leave out --format.');
  yield await seal(key, await readAll(input, MAX_HPKE_BYTES, 'Leave out --format for a file of this size.'), options);
}

export async function* decryptHpke(
  input: Input,
  keys: readonly PrivateKey[],
  options: HpkeOptions,
): AsyncGenerator<Uint8Array> {
  const message = await readAll(
    input,
    MAX_HPKE_BYTES + OVERHEAD_ALLOWANCE,
    'If it is an age file, leave out --format.',
  );
  for (const [index, key] of keys.entries()) {
    try {
      yield await open(key, message, options);
      return;
    } catch (error) {
      const mayBeForAnotherKey = error instanceof QubessecError && error.code === DECRYPTION_FAILED;
      if (!mayBeForAnotherKey || index === keys.length - 1) throw error;
    }
  }
}
