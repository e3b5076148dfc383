/* Reads the QuantumSealedSecrets in files, opens their values, and writes edited files back. */
import { readFile, realpath, stat } from 'node:fs/promises';
import { lock } from 'proper-lockfile';
import { parseSpec } from '../../shared/api/parse.ts';
import {
  DATA_FIELD,
  SEALED_KIND,
  type SealedSpec,
  scopeOf,
  sealedSecretSchema,
} from '../../shared/api/sealed-secret.ts';
import { equalBytes } from '../../shared/bytes.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import { openSealedValues, type SealedScope } from '../../shared/crypto/sealed-value.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord, nameOf } from '../../shared/kubernetes/objects.ts';
import { textOf } from '../io/encodings.ts';
import type { ManifestOptions } from '../io/flags.ts';
import { fileError, inputName, STANDARD_STREAM } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { writeOutputs } from '../io/output.ts';
import { describeFinding, errorAt, type Finding } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { checkPlainMetadata, readObject } from '../manifests/object-meta.ts';
import { type ManifestFile, readManifestFiles, scanFile } from '../manifests/read.ts';

export interface SealedSecret {
  readonly file: ManifestFile;
  readonly manifest: Manifest;
  readonly scope: SealedScope;
  readonly spec: SealedSpec;
}

export interface EditedFile extends ManifestFile {
  readonly edited: Uint8Array;
}

/** Fails with all the findings at once, if there are any. */
export function requireNoFindings(findings: readonly Finding[]): void {
  if (findings.length === 0) return;
  throw new QubessecError('invalid_manifest', ['Nothing was done:', ...findings.map(describeFinding)].join('\n'));
}

/** A resource with no values yet is of no use to a cluster, but `--merge-into` can fill it. */
function parseAllowingEmpty(spec: unknown): ReturnType<typeof parseSpec<typeof sealedSecretSchema>> {
  const data = isRecord(spec) && spec.encryptedData;
  const isEmpty = data === null || (isRecord(data) && Object.keys(data).length === 0);
  if (!isEmpty || !isRecord(spec)) return parseSpec(sealedSecretSchema, spec);
  const parsed = parseSpec(sealedSecretSchema, { ...spec, encryptedData: { placeholder: '' } });
  return { ...parsed, ...(parsed.spec && { spec: { ...parsed.spec, encryptedData: [] } }) };
}

/** `namespace` is for those that name none. The others keep theirs, since their values are bound to it. */
export function sealedSecretsIn(file: ManifestFile, namespace: string | undefined): SealedSecret[] {
  const { manifests, findings } = scanFile(file);
  const found = manifests.flatMap((manifest) => {
    if (manifest.object.kind !== SEALED_KIND) return [];
    const { object, problems } = readObject(
      manifest.object,
      manifest.object.metadata.namespace ? undefined : namespace,
    );
    const { spec, problems: inSpec } = parseAllowingEmpty(object.spec);
    if (problems.length === 0) problems.push(...checkPlainMetadata(object), ...inSpec);
    findings.push(...problems.map((problem) => errorAt(manifest, problem)));
    return spec ? [{ file, manifest, spec, scope: scopeOf(nameOf(object), spec) }] : [];
  });
  requireNoFindings(findings);
  return found;
}

/** Files that do not mention the kind are not parsed: a repository also has Helm values and other YAML. */
export async function readSealedSecrets(
  options: ManifestOptions & { readonly namespace?: string },
  io: Io,
): Promise<SealedSecret[]> {
  const found: SealedSecret[] = [];
  const seen = new Set<string>();
  for await (const file of readManifestFiles(options, io)) {
    const place = await realpath(file.path).catch(() => file.path);
    if (!seen.has(place) && textOf(file.bytes).includes(SEALED_KIND))
      found.push(...sealedSecretsIn(file, options.namespace));
    seen.add(place);
  }
  if (found.length === 0) throw new QubessecError('no_manifests', `The input holds no ${SEALED_KIND}.`);
  return found;
}

const NEEDS_OTHER_KEY = 'Give -k a backup of the Secret that holds that key, with all its revisions.';
const NEEDS_NAMESPACE = 'The file names no namespace: give the one that it was sealed for with -n.';

/** The caller wipes what is opened, even if there are findings. */
export async function openSealedSecret(
  { manifest, scope, spec }: SealedSecret,
  keys: readonly PrivateKey[],
): Promise<{ opened: Map<string, Uint8Array>; findings: Finding[] }> {
  const { opened, failures } = await openSealedValues(keys, scope, spec.encryptedData);
  const findings = failures.map(({ cause, entries, message }) => {
    const isUnplaced = cause === 'undecryptable' && !manifest.object.metadata.namespace;
    const rest = cause === 'unknown-key' ? `. ${NEEDS_OTHER_KEY}` : isUnplaced ? ` ${NEEDS_NAMESPACE}` : '';
    const finding = errorAt(manifest, { field: `${DATA_FIELD}[${entries[0]}]`, message: message + rest });
    return { ...finding, field: DATA_FIELD };
  });
  return { opened, findings };
}

/** Replaces files atomically, unless one has changed since it was read, as it can while a prompt waits. */
export async function writeEditedFiles(files: readonly EditedFile[], io: Io): Promise<void> {
  const releases: (() => Promise<void>)[] = [];
  try {
    const outputs = [];
    for (const { path, bytes, edited } of files) {
      const fail = (error: unknown): never => {
        throw fileError('write', inputName(path), error);
      };
      const output = { path, isPrivate: false, content: [edited] };
      if (path === STANDARD_STREAM) {
        outputs.push(output);
        continue;
      }
      releases.push(await lock(path, { retries: { retries: 5, minTimeout: 50 } }).catch(fail));
      if (!equalBytes(await readFile(path).catch(fail), bytes)) fail('it has changed meanwhile. Run the command again');
      outputs.push({ ...output, mode: (await stat(path).catch(fail)).mode & 0o777 });
    }
    await writeOutputs(outputs, true, io);
  } finally {
    await Promise.all(releases.map((release) => release()));
  }
}
