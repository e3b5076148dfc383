import { formatTable } from '../io.ts';
import type { PodFile, Result } from './results.ts';

const HEADER = ['NAMESPACE', 'KIND', 'NAME', 'STATUS', 'ALGORITHM', 'FINGERPRINT'];

function describeExchange({ name, fingerprint, sender }: Result): string[] {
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

function describePod({ name, files }: Result, results: readonly Result[]): string[] {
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
export function describeResults(results: readonly Result[]): string {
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
