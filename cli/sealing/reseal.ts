import { DATA_FIELD } from '../../shared/api/sealed-secret.ts';
import { wipe } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import type { PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { recipientOfSealed, sealValue } from '../../shared/crypto/sealed-value.ts';
import { type ManifestOptions, UsageError } from '../io/flags.ts';
import { STANDARD_STREAM } from '../io/input.ts';
import { formatTable, type Io, notice, type OutputOptions, printResult } from '../io/io.ts';
import { editManifestFile, type MappingEdit } from '../manifests/edit.ts';
import type { Finding } from '../manifests/findings.ts';
import { locate } from '../manifests/manifest.ts';
import {
  type EditedFile,
  openSealedSecret,
  readSealedSecrets,
  requireNoFindings,
  type SealedSecret,
  writeEditedFiles,
} from './sealed-files.ts';
import {
  type KeyRef,
  Keyring,
  readSealingKey,
  type SealingKey,
  type SealingKeyOptions,
  sourceOf,
} from './sealing-key.ts';

export interface ResealOptions extends ManifestOptions, SealingKeyOptions, OutputOptions {
  readonly key?: readonly string[];
  readonly to?: string;
  readonly dryRun?: boolean;
}

interface Resealed {
  readonly sealed: SealedSecret;
  readonly publicKey: PublicKey;
  /** Only those that were sealed for another key, so that a second run changes no byte. */
  readonly values: ReadonlyMap<string, string>;
  readonly findings: readonly Finding[];
}

async function resealValues(
  sealed: SealedSecret,
  keys: readonly PrivateKey[],
  publicKey: PublicKey,
): Promise<Resealed> {
  const { opened, findings } = await openSealedSecret(sealed, keys);
  try {
    const values = new Map<string, string>();
    for (const [entry, text] of sealed.spec.encryptedData) {
      const plaintext = opened.get(entry);
      if (!plaintext || recipientOfSealed(text) === recipientOf(publicKey)) continue;
      values.set(entry, await sealValue(publicKey, sealed.scope, entry, plaintext));
    }
    return { sealed, publicKey, values, findings };
  } finally {
    wipe(...opened.values());
  }
}

async function resealAll(options: ResealOptions, target: SealingKey | undefined, io: Io): Promise<Resealed[]> {
  const keyring = new Keyring(options, io);
  try {
    const results: Resealed[] = [];
    for (const sealed of await readSealedSecrets(options, io)) {
      const [first = sourceOf(sealed.spec.privateKeyRef, sealed.scope.namespace), ...others] = options.key ?? [];
      const publicKey = target?.publicKey ?? (await keyring.currentOf(first));
      const keys: PrivateKey[] = [];
      for (const source of [first, ...others]) keys.push(...(await keyring.keysOf(source)));
      results.push(await resealValues(sealed, keys, publicKey));
    }
    return results;
  } finally {
    keyring.wipe();
  }
}

function editsFor({ sealed: { manifest, scope, spec }, values }: Resealed, ref: KeyRef | undefined): MappingEdit[] {
  const edits = values.size > 0 ? [{ mapping: locate(manifest.source, DATA_FIELD), fields: values }] : [];
  if (!ref || sourceOf(ref, scope.namespace) === sourceOf(spec.privateKeyRef, scope.namespace)) return edits;
  const fields = new Map(Object.entries({ name: ref.name, namespace: ref.namespace ?? scope.namespace }));
  return [...edits, { mapping: locate(manifest.source, 'spec.privateKeyRef'), fields }];
}

function editFiles(results: readonly Resealed[], ref: KeyRef | undefined): EditedFile[] {
  return [...new Set(results.map(({ sealed }) => sealed.file))].flatMap((file) => {
    const edits = results.filter(({ sealed }) => sealed.file === file).flatMap((result) => editsFor(result, ref));
    return edits.length > 0 || file.path === STANDARD_STREAM
      ? [{ ...file, edited: editManifestFile(file, edits) }]
      : [];
  });
}

function report(results: readonly Resealed[], options: ResealOptions, io: Io): void {
  const rows = results.map(({ sealed: { manifest, scope, spec }, publicKey, values }) => ({
    file: manifest.file,
    namespace: scope.namespace,
    name: scope.name,
    resealed: values.size,
    values: spec.encryptedData.length,
    fingerprint: fingerprintOf(publicKey.raw),
  }));
  const table = formatTable([
    ['FILE', 'NAMESPACE', 'NAME', options.dryRun ? 'TO RESEAL' : 'RESEALED', 'KEY'],
    ...rows.map((row) => [row.file, row.namespace, row.name, `${row.resealed}/${row.values}`, row.fingerprint]),
  ]);
  // What came from standard input goes to standard output.
  if (options.filename.includes(STANDARD_STREAM) && !options.dryRun) notice(io, table);
  else printResult(io, options, rows, table);
}

export async function reseal(options: ResealOptions, io: Io): Promise<void> {
  if (options.keyRef && options.to === undefined)
    throw new UsageError('--key-ref names the key pair of --to. Add that.');
  if ((options.key?.length ?? 0) > 1 && options.to === undefined)
    throw new UsageError('With several -k, name the key to seal for with --to.');
  const target = options.to === undefined ? undefined : await readSealingKey(options.to, options, io);
  if (target && !target.ref) throw new UsageError('Name the key pair of --to with --key-ref NAMESPACE/NAME.');
  const results = await resealAll(options, target, io);
  requireNoFindings(results.flatMap(({ findings }) => findings));
  const files = editFiles(results, target?.ref);
  if (!options.dryRun) await writeEditedFiles(files, io);
  report(results, options, io);
}
