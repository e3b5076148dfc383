/* The pipeline of every kind: parse, check, authorise, compute, store, respond. */
import { isReady, type Resource } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import { requireOperational } from '../../shared/selftest/state.ts';
import type { AnyKind } from '../kinds/kind.ts';
import { Scratch, type Context } from './context.ts';
import { Findings } from './findings.ts';
import { readIntent, type Intent } from './intent.ts';
import type { Outcome } from './outcome.ts';
import { prepare } from './preparation.ts';
import type { AdmissionRequest, Services, Verdict } from './request.ts';
import { seal } from './seal.ts';
import { stamp } from './stamp.ts';
import { secretOutcome } from './storage.ts';

export const MOST_WAITING_PER_NAMESPACE = 1000;

/** The API server finds a name taken only after we have run. Saying so first spares the Secret a pointless write. */
async function requireFreeName({ name, change }: Intent, { catalog, cluster }: Services): Promise<void> {
  if (change !== 'create' || !catalog.resource(name) || !(await cluster.getResource(name))) return;
  const remedy = 'Use kubectl apply to change it, or choose another name.';
  throw new QubessecError('already_exists', `${name.kind} ${quote(name.name)} already exists. ${remedy}`);
}

/** A result that has no Secret lives in the status alone. */
async function publicOutcome(intent: Intent, context: Context): Promise<Outcome | undefined> {
  const before = intent.stored?.status;
  if (isReady(before) && intent.change !== 'revision') return { status: before, action: 'kept' };
  const { findings, recipe } = await prepare(intent, context);
  context.findings.add(findings);
  return recipe && { status: { ...recipe.facts, ...recipe.status }, action: 'made' };
}

function limitWaiting({ name, change }: Intent, { findings, services }: Context): void {
  if (change !== 'create' || findings.waits.length === 0) return;
  if (services.catalog.waitingIn(name.namespace) < MOST_WAITING_PER_NAMESPACE) return;
  const remedy = 'Create what they wait for, or delete them.';
  findings.refuse(
    'metadata.namespace',
    `${quote(name.namespace)} has ${MOST_WAITING_PER_NAMESPACE} Pending resources already. ${remedy}`,
  );
}

function auditOf({ status }: Resource, outcome: Outcome | undefined, { audit }: Findings): Record<string, string> {
  return {
    operation: outcome?.action ?? 'deferred',
    ...(status?.algorithm && { algorithm: status.algorithm }),
    ...(status?.fingerprint && { fingerprint: status.fingerprint }),
    ...(audit.length > 0 && { policy: audit.join('\n') }),
  };
}

async function reachOutcome(intent: Intent, context: Context, dryRun: boolean): Promise<Outcome | undefined> {
  const { secretName } = intent.wish;
  try {
    return await (secretName === undefined
      ? publicOutcome(intent, context)
      : secretOutcome(intent, secretName, context, dryRun));
  } finally {
    context.scratch.wipe();
  }
}

export async function admitResource(kind: AnyKind, request: AdmissionRequest, services: Services): Promise<Verdict> {
  requireOperational();
  const intent = readIntent(kind, request, services);
  // The first pass of a dry run left no Secret for a second to find.
  if (request.dryRun && intent.firstAnswer) return { problems: [], warnings: [] };
  await requireFreeName(intent, services);

  const { name, actor } = intent;
  const findings = new Findings();
  findings.problems.push(...intent.problems);
  const operations = services.operations(name.namespace, request.signal);
  const context = { name, actor, services, operations, findings, scratch: new Scratch() };
  const outcome = await reachOutcome(intent, context, request.dryRun);
  limitWaiting(intent, context);

  // A stored resource that turns out to be impossible becomes Failed. Refusing the touch would leave it Pending.
  const onlyLooksAgain = intent.change === 'none' && intent.problems.length === 0 && intent.renewal === undefined;
  if (findings.problems.length > 0 && !onlyLooksAgain) {
    return {
      problems: findings.problems.toSorted((left, right) => left.field.localeCompare(right.field)),
      warnings: [],
    };
  }
  const stamped = stamp(request.object, intent, outcome, findings, services.now());
  const { status, error } = stamped.status ?? {};
  const warnings = [
    ...findings.warnings,
    ...(error ? [`${name.kind} ${quote(name.name)} is ${status ?? ''}: ${error}`] : []),
  ];
  return {
    problems: [],
    warnings,
    object: seal(stamped, request, services.prover),
    audit: auditOf(stamped, outcome, findings),
  };
}
