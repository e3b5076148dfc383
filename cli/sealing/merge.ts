/* `seal --merge-into`: sets values in a sealed secret that exists, with no need to open the others. */
import { isDeepStrictEqual } from 'node:util';
import { checkSealedData, DATA_FIELD, SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { recipientOfSealed, sealValue } from '../../shared/crypto/sealed-value.ts';
import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import { type ManifestOptions, UsageError } from '../io/flags.ts';
import { inputName, STANDARD_STREAM } from '../io/input.ts';
import { type Io, notice, warn } from '../io/io.ts';
import { editManifestFile, type MappingEdit } from '../manifests/edit.ts';
import { locate } from '../manifests/manifest.ts';
import { readManifestFile } from '../manifests/read.ts';
import { type PlainSecret, readPlainSecrets } from './plain-secrets.ts';
import { requireNoProblems, sealValues } from './seal-values.ts';
import { type SealedSecret, sealedSecretsIn, writeEditedFiles } from './sealed-files.ts';
import { readSealingKey, type SealingKey, type SealingKeyOptions, sourceOf } from './sealing-key.ts';
import { readValues, type ValueOptions } from './values.ts';

export interface MergeOptions extends SealingKeyOptions, ValueOptions, Partial<ManifestOptions> {
  readonly key?: string;
  readonly name?: string;
  readonly type?: string;
  readonly serviceAccount?: readonly string[];
}

type Wanted = Partial<Pick<PlainSecret, 'name' | 'namespace' | 'type'>>;

function findTarget(path: string, all: readonly SealedSecret[], { name, namespace }: Wanted): SealedSecret {
  const [target, another] = all.filter(
    ({ scope }) => scope.name === (name ?? scope.name) && scope.namespace === (namespace ?? scope.namespace),
  );
  if (target && !another) return target;
  const names = all.map(({ scope }) => `${scope.namespace}/${scope.name}`).join(', ');
  if (target) throw new UsageError(`${inputName(path)} holds ${names}. Choose one with --name and -n.`);
  const wanted = [namespace, name].filter(Boolean).join('/');
  const problem = names ? `holds ${names}, and not ${wanted}` : `holds no ${SEALED_KIND}`;
  throw new QubessecError('not_found', `${inputName(path)} ${problem}. To make a new one, leave out --merge-into.`);
}

/** The values that stay are bound to the file's namespace and accounts, so the new ones must be too. */
function checkTarget({ file, manifest, spec }: SealedSecret, wanted: Wanted, options: MergeOptions): void {
  const name = inputName(file.path);
  if (!manifest.object.metadata.namespace && wanted.namespace === undefined) {
    throw new UsageError(`${name} names no namespace. Give the one that it is applied to with -n.`);
  }
  if (options.serviceAccount && !isDeepStrictEqual(options.serviceAccount, spec.serviceAccounts)) {
    const accounts = spec.serviceAccounts
      ? `the service accounts ${quote(spec.serviceAccounts)}`
      : 'no service accounts';
    throw new UsageError(`${name} is sealed for ${accounts}. Leave out --service-account, or seal every value anew.`);
  }
  if (wanted.type !== undefined && wanted.type !== spec.type) {
    throw new UsageError(`${name} has the type ${quote(spec.type)}, which cannot change.`);
  }
}

function checkKey({ file, scope, spec }: SealedSecret, { publicKey, ref }: SealingKey, io: Io): void {
  const { privateKeyRef, encryptedData } = spec;
  const named = sourceOf(privateKeyRef, scope.namespace);
  const given = ref && sourceOf(ref, privateKeyRef.namespace ?? scope.namespace);
  if (given && given !== named) {
    const problem = `${inputName(file.path)} is sealed for ${named}, and the given key is ${given}.`;
    throw new QubessecError('wrong_key_type', `${problem} Use the same key, or move it with "qubessec reseal --to".`);
  }
  const recipients = encryptedData.flatMap(([, text]) => recipientOfSealed(text) ?? []);
  if (!given && recipients.length > 0 && !recipients.includes(recipientOf(publicKey))) {
    warn(io, `No value in the file was sealed for this key. Check that it is a revision of ${named}.`);
  }
}

/** The values that stay cannot be opened here. Valid JSON of the same length stands in for each. */
async function standInsFor({ scope, spec }: SealedSecret, publicKey: PublicKey): Promise<[string, Uint8Array][]> {
  const sizeOf = (text: string): number => Buffer.from(text, 'base64').length;
  const overhead = sizeOf(await sealValue(publicKey, scope, '', new Uint8Array()));
  return spec.encryptedData.map(([entry, text]) => [entry, Buffer.from('{}'.padEnd(sizeOf(text) - overhead))]);
}

export async function mergeInto(path: string, options: MergeOptions, io: Io): Promise<void> {
  if (path === STANDARD_STREAM) throw new UsageError('--merge-into changes a file in place. Name the file.');
  const file = await readManifestFile(path, io);
  const { filename } = options;
  const inputs = filename ? await readPlainSecrets({ ...options, filename }, io) : [options];
  const keys = new Map<string, SealingKey>();
  const edits: MappingEdit[] = [];
  const reports: string[] = [];
  for (const input of inputs) {
    const target = findTarget(path, sealedSecretsIn(file, input.namespace), input);
    const { manifest, scope, spec } = target;
    checkTarget(target, input, options);
    const source = options.key ?? sourceOf(spec.privateKeyRef, scope.namespace);
    const key = keys.get(source) ?? (await readSealingKey(source, options, io));
    keys.set(source, key);
    checkKey(target, key, io);

    const values = 'values' in input ? input.values : await readValues(options, io);
    requireNoProblems(
      scope.name,
      checkSealedData(spec.type, new Map([...(await standInsFor(target, key.publicKey)), ...values])),
    );
    edits.push({
      mapping: locate(manifest.source, DATA_FIELD),
      fields: await sealValues(key.publicKey, scope, values, io),
    });
    for (const entry of values.keys()) {
      const verb = spec.encryptedData.some(([known]) => known === entry) ? 'Changed' : 'Added';
      reports.push(`${verb} ${quote(entry)} in ${scope.namespace}/${scope.name}.`);
    }
  }
  await writeEditedFiles([{ ...file, edited: editManifestFile(file, edits) }], io);
  notice(io, reports.join('\n'));
}
