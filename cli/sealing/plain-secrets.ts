/* The Secret manifests that `seal -f` is given. */
import { PREFIX } from '../../shared/api/group.ts';
import type { SealedSpec } from '../../shared/api/sealed-secret.ts';
import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import type { ManifestOptions } from '../io/flags.ts';
import { type Io, notice, warn } from '../io/io.ts';
import { displayName, errorAt, type Finding } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { checkPlainMetadata, readObject } from '../manifests/object-meta.ts';
import { readManifests } from '../manifests/read.ts';
import { readSecret } from '../manifests/secret.ts';
import { requireNoFindings } from './sealed-files.ts';

/** What is to be sealed. */
export interface PlainSecret {
  readonly name: string;
  /** Absent if neither the manifest nor `-n` gives one. */
  readonly namespace?: string | undefined;
  readonly type?: string | undefined;
  readonly template?: SealedSpec['secretTemplate'];
  readonly values: ReadonlyMap<string, Uint8Array>;
}

/** kubectl, kapp, Rancher and many operators keep a copy of the whole object in an annotation, values included. */
function copiesObject([name, value]: readonly [string, string]): boolean {
  return /last-applied|[/.](applied|original)$/.test(name) || /\b(data|stringData)\\?"?\s*:/.test(value);
}

/** External Secrets, kapp and Helm charts record a digest of the values, against which a guess can be tested. */
function namesDigest([name]: readonly [string, string]): boolean {
  return /(hash|checksum|digest|md5|sha-?\d+(sum)?)(\/|$)/i.test(name);
}

/** Ten digits of such a digest, as kustomize and `kubectl create secret --append-hash` spell them. */
const NAME_SUFFIX_HASH = /-[24-9bcdfghkmt]{10}$/;

function templateOf(
  { name, labels = {}, annotations = {} }: Manifest['object']['metadata'],
  io: Io,
): PlainSecret['template'] {
  const isKept = (pair: readonly [string, string]): boolean => {
    if (pair[0].startsWith(PREFIX)) return false;
    if (!copiesObject(pair) && !namesDigest(pair)) return true;
    const remedy = 'If it holds neither, add it to spec.secretTemplate.';
    warn(
      io,
      `${quote(pair[0])} is left out of ${quote(name)}: it may hold a copy or a digest of the values. ${remedy}`,
    );
    return false;
  };
  const parts = Object.entries({
    labels: Object.entries(labels).filter(isKept),
    annotations: Object.entries(annotations).filter(isKept),
  }).filter(([, pairs]) => pairs.length > 0);
  if (parts.length === 0) return undefined;
  return Object.fromEntries(parts.map(([part, pairs]) => [part, Object.fromEntries(pairs)]));
}

function readPlainSecret(manifest: Manifest, namespace: string | undefined, io: Io): PlainSecret | Finding[] {
  const { object, problems } = readObject(manifest.object, namespace);
  if (problems.length === 0)
    problems.push(...checkPlainMetadata({ ...object, metadata: { name: object.metadata.name ?? '' } }));
  const { secret, problems: inData } = readSecret(object);
  if (problems.length + inData.length > 0) return [...problems, ...inData].map((problem) => errorAt(manifest, problem));
  const name = displayName(secret);
  if (secret.immutable) warn(io, `Secret ${quote(name)} will not be immutable: it follows its sealed secret.`);
  if (NAME_SUFFIX_HASH.test(name)) {
    const remedy = "Set kustomize's disableNameSuffixHash, or leave out kubectl's --append-hash.";
    warn(
      io,
      `The name ${quote(name)} seems to end in a digest of the values, by which a weak password can be guessed. ${remedy}`,
    );
  }
  return {
    name,
    namespace: manifest.object.metadata.namespace ? secret.metadata.namespace : namespace,
    type: secret.type === 'Opaque' || secret.type === '' ? undefined : secret.type,
    template: templateOf(secret.metadata, io),
    values: new Map(Object.entries(secret.data ?? {}).map(([key, value]) => [key, Buffer.from(value, 'base64')])),
  };
}

/** Other kinds are left out of the result, so that all of it is safe to commit. */
export async function readPlainSecrets(
  options: ManifestOptions & { readonly namespace?: string },
  io: Io,
): Promise<PlainSecret[]> {
  const secrets: PlainSecret[] = [];
  const findings: Finding[] = [];
  for (const manifest of await readManifests(options, io)) {
    const { file, source, object } = manifest;
    if (object.kind !== 'Secret') {
      notice(
        io,
        `${file}:${source.line}: skipped ${object.kind} ${quote(displayName(object))}: only Secrets are sealed.`,
      );
      continue;
    }
    const secret = readPlainSecret(manifest, options.namespace, io);
    if (Array.isArray(secret)) findings.push(...secret);
    else if (secrets.some(({ name, namespace }) => name === secret.name && namespace === secret.namespace)) {
      findings.push(errorAt(manifest, { field: 'metadata.name', message: 'is in the input twice. Remove one.' }));
    } else secrets.push(secret);
  }
  requireNoFindings(findings);
  if (secrets.length === 0) throw new QubessecError('no_manifests', 'The input holds no Secret.');
  return secrets;
}
