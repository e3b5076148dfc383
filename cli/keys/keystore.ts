/* `convert --to pkcs12`: a private key with its certificate chain, as Java takes them. */
import { equalBytes } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { checkKeyPair } from '../../shared/crypto/key-pair.ts';
import { isPrivateKey, publicKeyOf, wipeKey } from '../../shared/crypto/key.ts';
import { QubessecError } from '../../shared/errors.ts';
import { readPemBlocks } from '../../shared/formats/pem.ts';
import { parseCertificate, withPublicKey } from '../../shared/x509/certificate.ts';
import { UsageError } from '../io/flags.ts';
import type { Io } from '../io/io.ts';
import type { ConvertOptions } from './convert.ts';
import { readKeyFile } from './key-file.ts';
import { onlyKey } from './keys.ts';
import { readPassphrase } from './passphrase.ts';
import { writePkcs12 } from './pkcs12.ts';
import { writeResults } from './results.ts';
import { QUERY } from './sources/material.ts';
import { isFile, readCurrent } from './sources/source.ts';

/** The name of the entry, which keytool and Spring call its alias. */
const ALIAS = 'tls';
const CHAIN = { noun: 'certificate', entries: ['tls.crt'] };

export async function convertToPkcs12(source: string, options: ConvertOptions, io: Io): Promise<void> {
  if (options.public)
    throw new UsageError('PKCS#12 is for a private key. Give keytool -importcert the PEM certificate.');
  const material = await readCurrent(source, QUERY.privateKey, options, io);
  const key = onlyKey((await readKeyFile(material)).keys, material.name);
  try {
    const isBundle = material.object === undefined && (await isFile(source));
    const { bytes } = isBundle ? material : await readCurrent(source, CHAIN, options, io);
    const chain = readPemBlocks(bytes).flatMap(({ label, der }) => (label === 'CERTIFICATE' ? [der] : []));
    const own = chain[0] && (await withPublicKey(parseCertificate(chain[0]))).publicKey;
    if (!isPrivateKey(key) || !own || !equalBytes(own.raw, publicKeyOf(key).raw)) {
      const remedy = "Give a certificate's Secret, or one PEM file with the key and then its chain.";
      throw new QubessecError('wrong_key_type', `PKCS#12 needs a private key and its own certificate. ${remedy}`);
    }
    await checkKeyPair(key);
    const passphrase = await readPassphrase('the PKCS#12 file', options, io);
    if (!/^[ -~]+$/.test(passphrase))
      throw new UsageError('Java needs a passphrase of printable ASCII. Choose another.');
    const result = {
      field: 'keystore',
      path: options.out,
      isPrivate: true,
      bytes: await writePkcs12(key, chain, ALIAS, passphrase),
    };
    const summary = { algorithm: key.algorithm.name, fingerprint: fingerprintOf(key.publicKey.raw), alias: ALIAS };
    await writeResults([result], summary, options, io);
  } finally {
    if (isPrivateKey(key)) wipeKey(key);
  }
}
