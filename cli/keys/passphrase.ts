/* Private keys that are encrypted with a passphrase (PKCS#8's EncryptedPrivateKeyInfo). */
import { concatBytes, fromText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { readPemBlocks, writePemBlock } from '../../shared/formats/pem.ts';
import { decodeAny, textOf } from '../io/encodings.ts';
import { UsageError } from '../io/flags.ts';
import { readInput } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { promptHidden } from '../io/prompt.ts';
import type { Material } from './sources/material.ts';

export interface PassphraseOptions {
  readonly passphraseFile?: string;
}

const LABEL = 'ENCRYPTED PRIVATE KEY';
const MAX_PASSPHRASE_FILE_BYTES = 2 ** 20;
/** The DER of the OIDs that PKCS#5's and PKCS#12's schemes start with. In such a key, one follows two SEQUENCE headers. */
const ENCRYPTED_DER = /^30(..|81..|82....)30(..|81..)(06092a864886f70d0105|060a2a864886f70d010c01)/;

const fromFiles = new WeakMap<PassphraseOptions, string>();

/** The first line of `--passphrase-file`, as OpenSSL reads it, or else what the user types. */
export async function readPassphrase(what: string, options: PassphraseOptions, io: Io): Promise<string> {
  if (options.passphraseFile === undefined) {
    if (io.stdin.isTTY) return promptHidden(`Passphrase for ${what}`, io);
    throw new UsageError(
      `A passphrase is needed for ${what}, and there is no terminal to ask on. Add --passphrase-file.`,
    );
  }
  // A pipe can be read only once.
  const text = fromFiles.get(options) ?? textOf(await readInput(options.passphraseFile, io, MAX_PASSPHRASE_FILE_BYTES));
  fromFiles.set(options, text);
  return text.split('\n')[0] ?? '';
}

async function decrypt(der: Uint8Array, name: string, passphrase: string): Promise<Uint8Array> {
  // Node 20 cannot load a post-quantum key, and node:crypto decrypts only the keys that it can load.
  const { asn1, pki, util } = (await import('node-forge')).default;
  try {
    const encrypted = asn1.fromDer(Buffer.from(der).toString('binary'));
    return Buffer.from(
      asn1.toDer(pki.decryptPrivateKeyInfo(encrypted, util.encodeUtf8(passphrase))).getBytes(),
      'binary',
    );
  } catch (error) {
    const cause =
      error instanceof Error && 'oid' in error
        ? 'Its cipher is not supported. Encrypt it with PBKDF2 and AES-CBC, as OpenSSL does by default.'
        : 'The passphrase is wrong, or the file is damaged.';
    throw new QubessecError('encrypted_key', `Cannot decrypt ${name}. ${cause}`);
  }
}

/** The same material with its private key decrypted, if that was encrypted. */
export async function unlock(material: Material, options: PassphraseOptions, io: Io): Promise<Material> {
  const { name } = material;
  const open = async (der: Uint8Array): Promise<Uint8Array> =>
    decrypt(der, name, await readPassphrase(name, options, io));
  const bytes = textOf(material.bytes).includes('-----BEGIN ') ? material.bytes : decodeAny(material.bytes);
  if (ENCRYPTED_DER.test(Buffer.from(bytes.subarray(0, 24)).toString('hex')))
    return { ...material, bytes: await open(bytes) };
  if (!textOf(bytes).includes(`-----BEGIN ${LABEL}-----`)) return material;

  const blocks: Uint8Array[] = [];
  for (const block of readPemBlocks(fromText(textOf(bytes)))) {
    blocks.push(writePemBlock(block.label === LABEL ? { label: 'PRIVATE KEY', der: await open(block.der) } : block));
  }
  return { ...material, bytes: concatBytes(...blocks) };
}
