import { wipe } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { checkKeyPair } from '../../shared/crypto/key-pair.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isPrivateKey, publicKeyOf, wipeKey } from '../../shared/crypto/key.ts';
import type { Io } from '../io/io.ts';
import { type KeyFormat, readKeyFile, writeKeyFile } from './key-file.ts';
import { onlyKey } from './keys.ts';
import { writeResults, type ResultOptions } from './results.ts';
import { QUERY } from './sources/material.ts';
import { readCurrent, type SourceOptions } from './sources/source.ts';

export interface ConvertOptions extends ResultOptions, SourceOptions {
  readonly to: KeyFormat | 'pkcs12';
  readonly public?: boolean;
  readonly private?: boolean;
}

export async function convert(source: string, options: ConvertOptions, io: Io): Promise<void> {
  if (options.to === 'pkcs12') return (await import('./keystore.ts')).convertToPkcs12(source, options, io);
  // A Secret holds both halves, and its private key leaves it only on request.
  const material = await readCurrent(source, options.private ? QUERY.privateKey : QUERY.publicKey, options, io);
  const { keys, certificates } = await readKeyFile(material);
  if (certificates && !options.public) {
    const problem = `There is a certificate in ${material.name}, and only keys are converted.`;
    throw new QubessecError('wrong_key_type', `${problem} Add --public for its public key.`);
  }

  const found = onlyKey(keys, material.name);
  if (options.private && !isPrivateKey(found)) {
    throw new QubessecError('wrong_key_type', `There is no private key in ${material.name}, only a public one.`);
  }
  const key = options.public ? publicKeyOf(found) : found;
  // The copy may become the only one, and most formats would hide that the halves disagree.
  if (isPrivateKey(found)) await checkKeyPair(found);
  const file = await writeKeyFile(key, options.to);
  try {
    const isPrivate = isPrivateKey(key);
    const result = { ...file, field: isPrivate ? 'privateKey' : 'publicKey', path: options.out, isPrivate };
    const summary = { algorithm: key.algorithm.name, fingerprint: fingerprintOf(publicKeyOf(key).raw) };
    await writeResults([result], summary, options, io);
  } finally {
    wipe(material.bytes, file.bytes);
    if (isPrivateKey(found)) wipeKey(found);
  }
}
