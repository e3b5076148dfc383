import { wipe } from '../bytes.ts';
import { QubessecError } from '../errors.ts';
import { readPemBlocks, writePemBlock } from './armor.ts';
import { keyFromDer, keyToDer } from './der.ts';
import { isPrivateKey, wipeKey, type Key, type PrivateKey, type PublicKey } from './key.ts';
import { unusableLabel } from './refusals.ts';

const PUBLIC = 'PUBLIC KEY';
const PRIVATE = 'PRIVATE KEY';

/** Reads PEM or DER. Of several blocks it takes the key, and of both halves of a pair the private one. */
export async function readKey(bytes: Uint8Array): Promise<Key> {
  const blocks = readPemBlocks(bytes);
  if (!blocks[0]) return keyFromDer(bytes);
  try {
    const label = blocks.some((block) => block.label === PRIVATE) ? PRIVATE : PUBLIC;
    const [block, another] = blocks.filter((candidate) => candidate.label === label);
    if (!block) throw unusableLabel(blocks[0].label);
    if (another) throw new QubessecError('malformed_key', `There is more than one ${label} block. Keep only one.`);
    return await keyFromDer(block.der);
  } finally {
    wipe(...blocks.map((block) => block.der));
  }
}

/** Refuses a private key instead of taking its public half: where a public key belongs, others can read it. */
export async function readPublicKey(bytes: Uint8Array): Promise<PublicKey> {
  const key = await readKey(bytes);
  if (!isPrivateKey(key)) return key;
  wipeKey(key);
  throw new QubessecError(
    'wrong_key_type',
    'This is a private key, and a public key is needed. Give the "PUBLIC KEY" block, and keep this one secret.',
  );
}

/** Makes every check that is quick. A key from outside also needs `checkKeyPair`, which can be slow. */
export async function readPrivateKey(bytes: Uint8Array): Promise<PrivateKey> {
  const key = await readKey(bytes);
  if (isPrivateKey(key)) return key;
  throw new QubessecError(
    'wrong_key_type',
    'This is a public key, and a private key is needed. Give the "PRIVATE KEY" block.',
  );
}

export function writePublicKey(key: PublicKey): Uint8Array {
  return writePemBlock({ label: PUBLIC, der: keyToDer(key) });
}

export function writePrivateKey(key: PrivateKey): Uint8Array {
  const der = keyToDer(key);
  const pem = writePemBlock({ label: PRIVATE, der });
  wipe(der);
  return pem;
}
