import { fromText } from '../../shared/bytes.ts';
import { isPrivateKey, type Key } from '../../shared/crypto/key.ts';
import { SELF_TEST_FAILED } from '../../shared/crypto/selftest/state.ts';
import { QubessecError } from '../../shared/errors.ts';
import { keyToDer } from '../../shared/formats/der.ts';
import { recognizeFormat } from '../../shared/formats/errors.ts';
import { keyFromJwk, keyToJwk } from '../../shared/formats/jwk.ts';
import { readKey, readPemBlocks, writePrivateKey, writePublicKey } from '../../shared/formats/pem.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import type { CertificateInfo } from '../../shared/x509/certificate.ts';
import { ageKeyLines, readAgeKey, writeAgeKey } from './age/keys.ts';
import { decodeAny, textOf } from '../io/encodings.ts';
import type { Material } from './sources/material.ts';

/** In one key set or age file. */
export const MAX_KEYS_IN_FILE = 256;

const PEM_BEGIN = /-----BEGIN /;
const DER_SEQUENCE = 0x30;
const CBOR_MAP = 5;

export type KeyFormat = 'pem' | 'der' | 'jwk' | 'cose' | 'age';

export interface KeyFile {
  readonly format: KeyFormat;
  /** Never empty. Of a certificate chain, the key of the first certificate. */
  readonly keys: readonly Key[];
  /** Set if the file has only certificates. */
  readonly certificates?: readonly CertificateInfo[];
  /** The PEM of a file that has certificates beside its key. Most commands need only the key, so they are not read. */
  readonly bundle?: Uint8Array;
  /** Why each of the file's other keys, such as a classical one, cannot be used. */
  readonly skipped?: readonly QubessecError[];
}

function malformed(message: string): QubessecError {
  return new QubessecError('malformed_key', message);
}

async function readEach<T>(format: KeyFormat, items: readonly T[], read: (item: T) => Promise<Key>): Promise<KeyFile> {
  if (items.length === 0 || items.length > MAX_KEYS_IN_FILE) {
    throw malformed(`This set has ${items.length} keys. It must have from 1 to ${MAX_KEYS_IN_FILE}.`);
  }
  const skip = (error: unknown): QubessecError => {
    if (error instanceof QubessecError && error.code !== SELF_TEST_FAILED) return error;
    throw error;
  };
  const results = await Promise.all(items.map((item) => read(item).catch(skip)));
  const skipped = results.filter((result) => result instanceof QubessecError);
  const keys = results.filter((result): result is Key => !(result instanceof QubessecError));
  if (skipped[0] && keys.length === 0) throw skipped[0];
  return { format, keys, skipped };
}

function jwksIn(text: string): unknown[] {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) && Array.isArray(value.keys) ? value.keys : [value];
  } catch {
    // The parser's own message would quote the key.
    throw malformed('This looks like a JWK but is not valid JSON. Copy it again, whole, with no comment or fence.');
  }
}

async function readChain(format: KeyFormat, bytes: Uint8Array): Promise<KeyFile> {
  const { parseCertificates, withPublicKey } = await import('../../shared/x509/certificate.ts');
  const certificates = parseCertificates(bytes);
  return { format, keys: [(await withPublicKey(certificates[0])).publicKey], certificates };
}

async function readPem(bytes: Uint8Array): Promise<KeyFile> {
  const blocks = readPemBlocks(bytes);
  const others = blocks.filter(({ label }) => label !== 'CERTIFICATE');
  if (others.length === 0) return readChain('pem', bytes);
  const privateKeys = others.filter(({ label }) => label === 'PRIVATE KEY');
  const file = await readEach('pem', privateKeys.length > 1 ? privateKeys.map(({ der }) => der) : [bytes], readKey);
  return others.length < blocks.length ? { ...file, bundle: bytes } : file;
}

async function readDer(bytes: Uint8Array): Promise<KeyFile> {
  try {
    return { format: 'der', keys: [await readKey(bytes)] };
  } catch (error) {
    if (error instanceof QubessecError && error.code === 'wrong_key_type') return readChain('der', bytes);
    throw error;
  }
}

async function detectAndRead(given: Uint8Array): Promise<KeyFile> {
  const ageLines = ageKeyLines(textOf(given));
  if (ageLines.length > 0) return readEach('age', ageLines, readAgeKey);

  // kubectl prints a Secret's entry as base64. PEM is left alone, since its dashes and words can pass for base64url.
  const bytes = PEM_BEGIN.test(textOf(given)) ? given : decodeAny(given);
  const text = textOf(bytes).trim();
  const [first, second = 0] = bytes;
  if (first === undefined) throw malformed('It is empty.');
  if (first === DER_SEQUENCE && (second >= 0x80 || second === bytes.length - 2)) return readDer(bytes);
  if (PEM_BEGIN.test(text)) return readPem(fromText(text));
  if (text.startsWith('{') || text.includes('"kty"')) return readEach('jwk', jwksIn(text), keyFromJwk);
  const otherFormat = recognizeFormat(bytes);
  if (otherFormat) throw otherFormat;
  if (first >> 5 === CBOR_MAP) {
    const { keyFromCose } = await import('../../shared/formats/cose.ts');
    return { format: 'cose', keys: [await keyFromCose(bytes)] };
  }
  throw malformed('This is not a key or a certificate in PEM, DER, JWK, COSE_Key or age form.');
}

/** Says which file an error is about. */
export function cannotUse(name: string, error: unknown): unknown {
  return error instanceof QubessecError ? new QubessecError(error.code, `Cannot use ${name}. ${error.message}`) : error;
}

/** Reads keys or certificates in any format, which it tells from the content. */
export function readKeyFile({ name, bytes }: Pick<Material, 'name' | 'bytes'>): Promise<KeyFile> {
  return detectAndRead(bytes).catch((error: unknown) => {
    throw cannotUse(name, error);
  });
}

export async function writeKeyFile(key: Key, format: KeyFormat): Promise<{ bytes: Uint8Array; isText: boolean }> {
  switch (format) {
    case 'pem':
      return { bytes: isPrivateKey(key) ? writePrivateKey(key) : writePublicKey(key), isText: true };
    case 'der':
      return { bytes: keyToDer(key), isText: false };
    case 'jwk':
      return { bytes: fromText(`${JSON.stringify(keyToJwk(key), undefined, 2)}\n`), isText: true };
    case 'cose':
      return { bytes: (await import('../../shared/formats/cose.ts')).keyToCose(key), isText: false };
    case 'age':
      return { bytes: writeAgeKey(key), isText: true };
  }
}
