/* The pipeline of every kind: parse, check, authorise, compute, store, respond. */
import { isReady, type Resource } from '../../shared/api/status.ts';
import { requireOperational } from '../../shared/crypto/selftest/state.ts';
import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import { Findings } from '../admission/findings.ts';
import { WipeList, type AdmissionRequest, type Context, type Services, type Verdict } from '../admission/request.ts';
import type { AnyKind } from '../kinds/kind.ts';
import { readChange, type ResourceChange } from './change.ts';
import { prepare } from './compute.ts';
import { secretOutcome } from './ensure-secret.ts';
import { seal } from './mutation-proof.ts';
import { setStatus, type Outcome } from './status.ts';

export const MAX_WAITING_PER_NAMESPACE = 1000;

/** The API server finds a name taken only after we have run. Saying so first spares the Secret a pointless write. */
async function requireFreeName({ name, change }: ResourceChange, { cache, cluster }: Services): Promise<void> {
  if (change !== 'create' || !cache.resource(name) || !(await cluster.getResource(name))) return;
  const remedy = 'Use kubectl apply to change it, or choose another name.';
  throw new QubessecError('already_exists', `${name.kind} ${quote(name.name)} already exists. ${remedy}`);
}

/** A result that has no Secret lives in the status alone. */
async function publicOutcome(intent: ResourceChange, context: Context): Promise<Outcome | undefined> {
  const before = intent.stored?.status;
  if (isReady(before) && intent.change !== 'revision') return { status: before, action: 'kept' };
  const { findings, recipe } = await prepare(intent, context);
  context.findings.add(findings);
  return recipe && { status: { ...recipe.facts, ...recipe.status }, action: 'made' };
}

function limitWaiting({ name, change }: ResourceChange, { findings, services }: Context): void {
  if (change !== 'create' || findings.waits.length === 0) return;
  if (services.cache.waitingIn(name.namespace) < MAX_WAITING_PER_NAMESPACE) return;
  const remedy = 'Create what they wait for, or delete them.';
  findings.refuse(
    'metadata.namespace',
    `${quote(name.namespace)} has ${MAX_WAITING_PER_NAMESPACE} Pending resources already. ${remedy}`,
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

async function reachOutcome(intent: ResourceChange, context: Context, dryRun: boolean): Promise<Outcome | undefined> {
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
  const intent = readChange(kind, request, services);
  // The first pass of a dry run left no Secret for a second to find.
  if (request.dryRun && intent.firstAnswer) return { problems: [], warnings: [] };
  await requireFreeName(intent, services);

  const { name, actor } = intent;
  const findings = new Findings();
  findings.problems.push(...intent.problems);
  const operations = services.operations(name.namespace, request.signal);
  const context = { name, actor, services, operations, findings, scratch: new WipeList() };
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
  const stamped = setStatus(request.object, intent, outcome, findings, services.now());
  const { status, error } = stamped.status ?? {};
  const warnings = [
    ...findings.warnings,
    ...(error ? [`${name.kind} ${quote(name.name)} is ${status ?? ''}: ${error}`] : []),
  ];
  return {
    problems: [],
    warnings,
    object: seal(stamped, request, services.mutationProof),
    audit: auditOf(stamped, outcome, findings),
  };
}
