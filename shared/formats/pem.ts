// PEM blocks (RFC 7468), and the keys in them.
import { fromBase64, fromText, toBase64, toText, utf16EncodingOf, wipe } from '../bytes.ts';
import { isPrivateKey, wipeKey, type Key, type PrivateKey, type PublicKey } from '../crypto/key.ts';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';
import { keyFromDer, keyToDer } from './der.ts';
import { unusableLabel } from './errors.ts';

export interface PemBlock {
  readonly label: string;
  readonly der: Uint8Array;
}

/** The limit for a key or certificate file. A chain of eight of the largest certificates takes about half of it. */
export const MAX_FILE_BYTES = 1024 * 1024;

const LINE_LENGTH = 64;
const DER_SEQUENCE = 0x30;
const PUBLIC = 'PUBLIC KEY';
const PRIVATE = 'PRIVATE KEY';

export function requireFileSize(bytes: Uint8Array): void {
  if (bytes.length > MAX_FILE_BYTES) {
    const problem = `This has ${bytes.length} bytes, and a key or certificate file may have ${MAX_FILE_BYTES}.`;
    throw new QubessecError('too_large', `${problem} Check that it is the right file.`);
  }
}

/** The text of a key or certificate file, however an editor saved it. */
export function fileText(bytes: Uint8Array): string {
  requireFileSize(bytes);
  const utf16 = utf16EncodingOf(bytes);
  return (utf16 ? new TextDecoder(utf16).decode(bytes) : toText(bytes)).replace(/^\uFEFF/, '');
}

function damaged(label: string, fault: string): QubessecError {
  return new QubessecError('malformed_pem', `The PEM block ${quote(label)} ${fault}. Copy it again, whole.`);
}

/** Every block of a PEM file, read as laxly as RFC 7468 allows. There are none in DER. */
export function readPemBlocks(bytes: Uint8Array): PemBlock[] {
  requireFileSize(bytes);
  // Recognise DER first, since a name in a certificate could contain PEM. No text starts with these two bytes.
  if (bytes[0] === DER_SEQUENCE && (bytes[1] ?? 0) > 0x80 && (bytes[1] ?? 0) <= 0x84) return [];

  const text = fileText(bytes);
  const blocks: PemBlock[] = [];
  const begin = /-----BEGIN ([\w +.-]{1,64}?)-----/g;
  for (let match = begin.exec(text); match; match = begin.exec(text)) {
    const label = match[1] ?? '';
    const end = text.indexOf(`-----END ${label}-----`, begin.lastIndex);
    if (end < 0) throw damaged(label, 'has no END line');
    // OpenSSL's old encrypted keys have headers such as "Proc-Type: 4,ENCRYPTED"; their label says enough.
    const der = fromBase64(text.slice(begin.lastIndex, end).replace(/^(Proc-Type|DEK-Info):.*$/gm, ''));
    if (!der) throw damaged(label, 'is not valid base64');
    blocks.push({ label, der });
    begin.lastIndex = end;
  }
  return blocks;
}

export function writePemBlock({ label, der }: PemBlock): Uint8Array {
  const lines = toBase64(der).match(new RegExp(`.{1,${LINE_LENGTH}}`, 'g')) ?? [];
  return fromText([`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ''].join('\n'));
}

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
