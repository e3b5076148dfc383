import { toBase64, wipe } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { ClusterOptions } from '../cluster/connection.ts';
import { type ManifestOptions, UsageError } from '../io/flags.ts';
import { type Io, warn } from '../io/io.ts';
import { writeOutputs } from '../io/output.ts';
import type { Finding } from '../manifests/findings.ts';
import { type ManifestResultOptions, writeManifests } from '../manifests/write.ts';
import { openSealedSecret, readSealedSecrets, requireNoFindings, type SealedSecret } from './sealed-files.ts';
import { Keyring, sourceOf } from './sealing-key.ts';

export interface UnsealOptions extends ManifestOptions, ClusterOptions, ManifestResultOptions {
  readonly key?: readonly string[];
  readonly name?: string;
  readonly entry?: string;
}

/** With `--entry` only that value is opened, so that a damaged neighbour does not keep it from being recovered. */
function select(all: readonly SealedSecret[], { name, entry }: UnsealOptions): SealedSecret[] {
  const named = all.filter(({ scope }) => scope.name === (name ?? scope.name));
  if (named.length === 0) throw new QubessecError('not_found', `The input holds no sealed secret ${quote(name)}.`);
  if (entry === undefined) return named;
  const holders = named
    .map((each) => ({
      ...each,
      spec: { ...each.spec, encryptedData: each.spec.encryptedData.filter(([key]) => key === entry) },
    }))
    .filter(({ spec }) => spec.encryptedData.length > 0);
  if (holders.length === 0) throw new QubessecError('missing_entry', `The input holds no value named ${quote(entry)}.`);
  if (holders.length > 1) throw new UsageError(`Several sealed secrets have ${quote(entry)}. Choose one with --name.`);
  return holders;
}

function secretOf({ scope, spec }: SealedSecret, values: ReadonlyMap<string, Uint8Array>, io: Io): Secret {
  const { name, namespace, serviceAccounts } = scope;
  if (serviceAccounts) {
    warn(io, `${quote(name)} is only for the service accounts ${quote(serviceAccounts)}. A Secret has no such limit.`);
  }
  const data = Object.fromEntries([...values].map(([entry, value]) => [entry, toBase64(value)]));
  return {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name, namespace, ...spec.secretTemplate },
    type: spec.type,
    data,
  };
}

export async function unseal(options: UnsealOptions, io: Io): Promise<void> {
  const keyring = new Keyring(options, io);
  const results = new Map<SealedSecret, Map<string, Uint8Array>>();
  const plaintexts = (): Uint8Array[] => [...results.values()].flatMap((values) => [...values.values()]);
  try {
    const findings: Finding[] = [];
    for (const sealed of select(await readSealedSecrets(options, io), options)) {
      const keys = [];
      for (const source of options.key ?? [sourceOf(sealed.spec.privateKeyRef, sealed.scope.namespace)]) {
        keys.push(...(await keyring.keysOf(source)));
      }
      const result = await openSealedSecret(sealed, keys);
      results.set(sealed, result.opened);
      findings.push(...result.findings);
    }
    requireNoFindings(findings);
    if (options.entry === undefined) {
      const secrets = [...results].map(([sealed, values]) => secretOf(sealed, values, io));
      await writeManifests(secrets, { ...options, isPrivate: true }, io);
    } else
      await writeOutputs([{ path: options.out, isPrivate: true, content: plaintexts() }], options.force ?? false, io);
  } finally {
    keyring.wipe();
    wipe(...plaintexts());
  }
}
