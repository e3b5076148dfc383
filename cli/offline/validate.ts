import { EXIT, type Io, type OutputOptions, printResult } from '../io.ts';
import { describeFinding, type Finding, hasErrors } from '../manifests/findings.ts';
import { scanManifests } from '../manifests/read.ts';
import { preview } from './preview.ts';
import type { OfflineOptions } from './run.ts';

export interface ValidateOptions extends OfflineOptions, OutputOptions {
  readonly strict?: boolean;
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

function summary(checked: number, findings: readonly Finding[]): string {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  return `Checked ${count(checked, 'object')}: ${count(errors, 'error')}, ${count(findings.length - errors, 'warning')}.`;
}

export async function validate(options: ValidateOptions, io: Io): Promise<void> {
  const { manifests, findings: unreadable } = await scanManifests(options, io);
  const { entries } = await preview(manifests, { namespace: options.namespace, missing: 'warning' }, io);
  const findings = [...unreadable, ...entries.flatMap((entry) => entry.findings.toSorted((a, b) => a.line - b.line))];
  const checked = entries.filter(({ role }) => role !== 'other').length;
  const valid = options.strict ? findings.length === 0 : !hasErrors(findings);
  const text = [...findings.map(describeFinding), summary(checked, findings)].join('\n');
  printResult(io, options, { valid, checked, findings }, text);
  if (!valid) io.exitCode = EXIT.failure;
}
