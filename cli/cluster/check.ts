import { messageOf } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { EXIT, formatTable, type Io, type OutputOptions, printResult } from '../io.ts';
import type { Connection } from './connection.ts';
import { checkAdmission, checkConfigurations, checkDefinitions, checkReplicas, checkVersion } from './health.ts';

interface Check {
  readonly name: string;
  /** Returns what it found, or throws what is wrong. */
  readonly run: (client: Connection['client'], namespace: string) => Promise<string>;
  /** Set when its failure would make every later check fail for the same reason. */
  readonly isBasic?: true;
}

interface Outcome {
  readonly check: string;
  readonly result: 'ok' | 'failed' | 'skipped';
  readonly detail: string;
}

const CHECKS: readonly Check[] = [
  { name: 'Kubernetes', run: checkVersion, isBasic: true },
  { name: 'Definitions', run: checkDefinitions, isBasic: true },
  { name: 'Webhook configurations', run: checkConfigurations },
  { name: 'Replicas', run: checkReplicas },
  { name: 'Admission', run: checkAdmission },
];

async function outcomeOf({ name, run }: Check, { client, namespace }: Connection): Promise<Outcome> {
  try {
    return { check: name, result: 'ok', detail: await run(client, namespace) };
  } catch (error) {
    // The API server's error for a failed call holds the URL, and with it the path that guards the mutating webhook.
    const detail = messageOf(error).replace(/\/mutate\/[^\s"?]+/g, '/mutate/[redacted]');
    return { check: name, result: hasStatus(error, 403) ? 'skipped' : 'failed', detail: detail.replace(/\s+/g, ' ') };
  }
}

export async function check(connection: Connection, options: OutputOptions, io: Io): Promise<void> {
  const checks: Outcome[] = [];
  for (const step of CHECKS) {
    const outcome = await outcomeOf(step, connection);
    checks.push(outcome);
    if (step.isBasic && outcome.result === 'failed') break;
  }
  // Only the last check shows that the whole works, so without the right to run it there is no verdict of health.
  const healthy = checks.every(({ result }) => result !== 'failed') && checks.at(-1)?.result === 'ok';
  const rows = checks.map((outcome) => [outcome.check, outcome.result, outcome.detail]);
  printResult(io, options, { healthy, checks }, formatTable([['CHECK', 'RESULT', 'DETAIL'], ...rows]));
  if (!healthy) io.exitCode = EXIT.failure;
}
