import { join } from 'node:path';
import { isResourceKind } from '../../shared/api/group.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { toText } from '../../shared/bytes.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { formatTable } from '../io/io.ts';
import { asText, displayName } from '../manifests/findings.ts';
import type { OfflineCluster } from './cluster.ts';
import { type InputObject, isRefused } from './input-object.ts';
import { podFolder, secretFolder } from './layout.ts';

export interface PodFile {
  readonly path: string;
  /** Of a derived key. */
  readonly fingerprint?: string | undefined;
}

/** What became of one object of the input. It holds nothing secret. */
export interface RunResult extends ObjectName {
  readonly status: string;
  readonly ready: boolean;
  readonly algorithm?: string | undefined;
  readonly fingerprint?: string | undefined;
  /** The folder that holds its Secret's entries. */
  readonly secret?: string | undefined;
  /** Of a decapsulation: the encapsulation that it answers, if that holds a shared secret too. */
  readonly sender?: (ObjectName & { readonly fingerprint: string | undefined }) | undefined;
  readonly files?: readonly PodFile[];
}

function senderOf({ kind, status }: Resource, cluster: OfflineCluster): RunResult['sender'] {
  const used = status?.dependsOn?.find((dependency) => dependency.kind === 'QuantumEncapsulateSecret');
  const sender = kind === 'QuantumDecapsulateSecret' && used ? cluster.resource(used) : undefined;
  return sender?.status?.secretName ? { ...nameOf(sender), fingerprint: sender.status.fingerprint } : undefined;
}

function resourceResult(resource: Resource, cluster: OfflineCluster, out: string): RunResult {
  const name = nameOf(resource);
  const { status = 'Unknown', algorithm, fingerprint, secretName } = resource.status ?? {};
  const secret = secretName && join(out, secretFolder({ ...name, name: secretName }));
  const sender = senderOf(resource, cluster);
  return { ...name, status, ready: isReady(resource.status), algorithm, fingerprint, secret, sender };
}

function podResult(name: ObjectName, cluster: OfflineCluster, out: string): RunResult {
  const contents = cluster.state.podFiles.get(keyOf(name)) ?? new Map<string, Uint8Array>();
  // The sidecar's own state is of no use to the app.
  const paths = [...contents.keys()].filter((path) => !path.startsWith('.'));
  const files = paths.sort().map((path) => {
    const fingerprint = path.endsWith('/key') ? contents.get(path.replace(/key$/, 'fingerprint')) : undefined;
    return { path: join(out, podFolder(name), path), fingerprint: fingerprint && toText(fingerprint).trim() };
  });
  const fingerprints = files.flatMap(({ fingerprint }) => fingerprint ?? []);
  return {
    ...name,
    status: 'Ready',
    ready: true,
    fingerprint: fingerprints.length === 1 ? fingerprints[0] : undefined,
    files,
  };
}

export function resultOf(input: InputObject, cluster: OfflineCluster, out: string): RunResult {
  const name = nameOf(input.object);
  if (isRefused(input)) {
    return {
      ...name,
      namespace: asText(name.namespace),
      name: displayName(input.object),
      status: 'Refused',
      ready: false,
    };
  }
  if (input.role === 'pod') return podResult(name, cluster, out);
  const resource = isResourceKind(name.kind) ? cluster.resource(name) : undefined;
  return resource ? resourceResult(resource, cluster, out) : { ...name, status: 'Applied', ready: true };
}

const HEADER = ['NAMESPACE', 'KIND', 'NAME', 'STATUS', 'ALGORITHM', 'FINGERPRINT'];

function describeExchange({ name, fingerprint, sender }: RunResult): string[] {
  if (!sender) return [];
  const sides = formatTable([
    [`  encapsulated by ${sender.name}`, sender.fingerprint ?? ''],
    [`  decapsulated by ${name}`, fingerprint ?? ''],
  ]);
  const verdict =
    sender.fingerprint === fingerprint
      ? 'Both sides hold the same shared secret:'
      : `The two sides hold different secrets since a rotation. Raise spec.revision of ${name} to catch up:`;
  return [`${verdict}\n${sides}`];
}

function describePod({ name, files }: RunResult, results: readonly RunResult[]): string[] {
  if (!files?.length) return [];
  const row = ({ path, fingerprint }: PodFile): string[] => {
    const twin =
      fingerprint && results.find((other) => other.kind === 'QuantumDerivedKey' && other.fingerprint === fingerprint);
    return [`  ${path}`, fingerprint ?? '', twin ? `the same key as ${twin.kind} ${twin.name}` : ''];
  };
  // A fingerprint is shown beside its key, so its own file needs no line.
  const shown = files.filter(({ path }) => !path.endsWith('fingerprint'));
  return [`The app in Pod ${name} finds:\n${formatTable(shown.map(row))}`];
}

/** A table as `kubectl get` prints it, then what the table cannot show: which sides agree, and where the keys are. */
export function describeResults(results: readonly RunResult[]): string {
  const rows = results.map((row) => [
    row.namespace,
    row.kind,
    row.name,
    row.status,
    row.algorithm ?? '',
    row.fingerprint ?? '',
  ]);
  const pods = results.flatMap((result) => describePod(result, results));
  return [formatTable([HEADER, ...rows]), ...results.flatMap(describeExchange), ...pods].join('\n\n');
}
