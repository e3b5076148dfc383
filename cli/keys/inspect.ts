import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { isExpanded, isPrivateKey, type Key, publicKeyOf, wipeKey } from '../../shared/crypto/key.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { parseCertificates } from '../../shared/x509/certificate.ts';
import { type Input, peek, readAll, withInput } from '../io/input.ts';
import { type Io, type OutputOptions, printResult, warn } from '../io/io.ts';
import { readRecipients } from './age/file.ts';
import { ageFormOf, FORM_BYTES } from './age/framing.ts';
import { describeCertificate } from './inspect-certificate.ts';
import { readKeyFile } from './key-file.ts';
import { formatSummary, type Summary } from './results.ts';
import { type Material, QUERY } from './sources/material.ts';
import { fromFile, isFile, MAX_SOURCE_BYTES, readRevisions, type SourceOptions } from './sources/source.ts';

export type InspectOptions = OutputOptions & SourceOptions;

function describeKey(key: Key): Summary {
  const { name, level, oid, expandedKeyLength } = key.algorithm;
  const hasTwoForms = isPrivateKey(key) && expandedKeyLength !== undefined;
  return {
    type: isPrivateKey(key) ? 'private key' : 'public key',
    algorithm: name,
    securityLevel: level,
    oid,
    storedAs: hasTwoForms ? (isExpanded(key) ? 'expanded key' : 'seed') : undefined,
    fingerprint: fingerprintOf(publicKeyOf(key).raw),
    digest: recipientOf(key),
  };
}

async function describeAll(materials: AsyncIterable<Material> | Iterable<Material>, io: Io): Promise<Summary[]> {
  const summaries: Summary[] = [];
  for await (const material of materials) {
    const { format, keys, certificates, bundle, skipped = [] } = await readKeyFile(material);
    for (const { message } of skipped) warn(io, `One of the keys in ${material.name} is left out. ${message}`);
    const chain = certificates ?? (bundle ? parseCertificates(bundle) : []);
    const parts = [
      ...(certificates ? [] : keys.map(describeKey)),
      ...chain.map((each) => describeCertificate(each, io.now())),
    ];
    summaries.push(...parts.map((part) => ({ ...part, format, revision: material.isCurrent ? undefined : 'kept' })));
    keys.filter(isPrivateKey).forEach(wipeKey);
  }
  return summaries;
}

async function describeFile(file: Input, options: InspectOptions, io: Io): Promise<Summary[]> {
  const [start, input] = await peek(file, FORM_BYTES);
  const form = ageFormOf(start);
  if (form) {
    return [
      { type: 'encrypted file', format: 'age', armored: form === 'armored', recipients: await readRecipients(input) },
    ];
  }
  const bytes = await readAll(input, MAX_SOURCE_BYTES, 'It is not an age file, and is too large for a key.');
  return describeAll(await fromFile(input.name, bytes, QUERY.publicKey, options, io), io);
}

export async function inspect(source: string, options: InspectOptions, io: Io): Promise<void> {
  const summaries = (await isFile(source))
    ? await withInput(source, io, (file) => describeFile(file, options, io))
    : await describeAll(readRevisions(source, QUERY.publicKey, options, io), io);
  printResult(io, options, summaries, summaries.map(formatSummary).join('\n\n'));
}
