import { API_VERSION } from '../../shared/api/group.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import { checkSealedData, SEALED_KIND, sealedSecretSchema } from '../../shared/api/sealed-secret.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { connect } from '../cluster/connection.ts';
import { type ManifestOptions, UsageError } from '../io/flags.ts';
import { type Io, warn } from '../io/io.ts';
import { parseReference } from '../keys/sources/material.ts';
import { type ManifestResultOptions, writeManifests } from '../manifests/write.ts';
import { mergeInto, type MergeOptions } from './merge.ts';
import { type PlainSecret, readPlainSecrets } from './plain-secrets.ts';
import { requireNoProblems, sealValues } from './seal-values.ts';
import { readSealingKey, refFromFileName, type SealingKey } from './sealing-key.ts';
import { hasValueFlags, readValues } from './values.ts';

export interface SealOptions extends MergeOptions, Partial<ManifestOptions>, ManifestResultOptions {
  readonly mergeInto?: string;
}

/** Plain `kubectl apply` copies the object into an annotation, and those hold 256 KiB. */
const MAX_CLIENT_SIDE_BYTES = 255 * 1024;

async function readSecrets(options: SealOptions, io: Io): Promise<PlainSecret[]> {
  const { filename, name = '', namespace, type } = options;
  if (filename) return readPlainSecrets({ ...options, filename }, io);
  return [{ name, namespace, type, values: await readValues(options, io) }];
}

/** As kubectl would choose, if the cluster is in use at all. */
async function defaultNamespace(key: string, options: SealOptions, io: Io): Promise<string> {
  if (!parseReference(key)) return 'default';
  const { client, namespace } = await connect(options, io.env);
  client.close();
  return namespace;
}

async function sealSecret(
  { name, namespace, type, template, values }: PlainSecret & { readonly namespace: string },
  { publicKey, ref }: SealingKey,
  serviceAccounts: readonly string[] | undefined,
  io: Io,
): Promise<KubeObject> {
  const spec = {
    privateKeyRef: ref,
    ...(serviceAccounts && { serviceAccounts }),
    ...(type && { type }),
    ...(template && !serviceAccounts && { secretTemplate: template }),
    encryptedData: Object.fromEntries(await sealValues(publicKey, { namespace, name, serviceAccounts }, values, io)),
  };
  requireNoProblems(name, [
    ...parseSpec(sealedSecretSchema, spec).problems,
    ...checkSealedData(type ?? 'Opaque', values),
  ]);
  if (template && serviceAccounts) {
    warn(io, `The labels and annotations of ${quote(name)} are left out: with --service-account there is no Secret.`);
  }
  if (JSON.stringify(spec).length > MAX_CLIENT_SIDE_BYTES) {
    warn(io, `${quote(name)} is too large for plain "kubectl apply". Add --server-side to that.`);
  }
  return { apiVersion: API_VERSION, kind: SEALED_KIND, metadata: { name, namespace }, spec };
}

export async function seal(options: SealOptions, io: Io): Promise<void> {
  if (!options.filename && !hasValueFlags(options)) {
    throw new UsageError('Give the values with -f, --from-literal, --from-file, --from-env-file or --prompt.');
  }
  if (options.mergeInto !== undefined) return mergeInto(options.mergeInto, options, io);
  if (options.key === undefined) throw new UsageError('Name the sealing key, as in -k qkkp/NAMESPACE/NAME.');
  if (!options.filename && options.name === undefined) throw new UsageError('Name the Secret with --name.');

  // The key comes first, so that nobody types a password in vain.
  const found = await readSealingKey(options.key, options, io);
  const key = { ...found, ref: found.ref ?? refFromFileName(options.key, io) };
  const usual = await defaultNamespace(options.key, options, io);
  const sealed: KubeObject[] = [];
  for (const secret of await readSecrets(options, io)) {
    sealed.push(await sealSecret({ ...secret, namespace: secret.namespace ?? usual }, key, options.serviceAccount, io));
  }
  await writeManifests(sealed, { ...options, isPrivate: false }, io);
}
