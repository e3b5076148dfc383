/*
 * What the mutating webhook does with a Quantum resource of any kind:
 *
 *   1. parse   2. resolve and authorise   3. evaluate policy   4. compute   5. store   6. respond
 *
 * A step that cannot go on returns `Blocked`. Only step 5 writes.
 */
import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { requireOperational } from '../../shared/crypto/selftest/state.ts';
import { isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import { Blocked, Findings, blockedBy, catchAsRefusal, isBlocked } from '../admission/findings.ts';
import type { AdmissionRequest, Services, Verdict } from '../admission/request.ts';
import { WipeList, type ResourceContext } from '../admission/resource-context.ts';
import type { AnyKind, AnySpec, ResolvedInputs } from '../kinds/kind.ts';
import { evaluatePolicies } from '../policy/evaluate.ts';
import type { RevisionData } from '../secrets/revisions.ts';
import { RENEW_FIELD, isRefused, nameTaken, parseChange, type ResourceChange } from './change.ts';
import { computeRevision } from './compute.ts';
import { ensureSecret, releaseWhileNotReady, retryOnConflict } from './ensure-secret.ts';
import { signResource } from './mutation-proof.ts';
import { resolveOutputSecret } from './output-secret.ts';
import { resultOfSealedSecret } from './sealed-secret.ts';
import { selectRevision, type ChosenRevision } from './select-revision.ts';
import { policySubjectOfSpec } from './spec.ts';
import { setStatus, type ResourceResult } from './status.ts';

export const MAX_WAITING_PER_NAMESPACE = 1000;

/** The inputs of a new result, after steps 2 and 3. Its warnings count only if that result is needed. */
interface CheckedInputs extends Pick<Findings, 'warnings' | 'audit'> {
  readonly inputs: ResolvedInputs<AnySpec> | Blocked;
}

/** The work that a restart after a write conflict must not repeat. Each part is filled in when first needed. */
interface Memo {
  checked?: CheckedInputs;
  computed?: RevisionData | Blocked;
}

export async function admitResource(kind: AnyKind, request: AdmissionRequest, services: Services): Promise<Verdict> {
  requireOperational();

  // 1. Parse the object, and compare it with the stored one.
  const change = parseChange(kind, request, services);
  // Reinvoked in a dry run: the first call wrote no Secret, so this one would answer with a different key.
  if (request.dryRun && change.reinvokedStatus) return { problems: [], warnings: [] };
  await requireFreeName(change, services);

  // 2 to 5. Find or compute the result.
  const { name, actor } = change;
  const operations = services.operations(name.namespace, request.signal);
  const context = { name, actor, services, operations, findings: new Findings(), wipeList: new WipeList() };
  const result = await resultOf(change, request.dryRun, context).finally(() => context.wipeList.wipe());

  // 6. Respond.
  return respond(request, change, result, context);
}

/** The API server finds a name taken only after we have run. Saying so first spares the Secret a pointless write. */
async function requireFreeName({ name, type }: ResourceChange, { cache, cluster }: Services): Promise<void> {
  if (type === 'create' && cache.resource(name) && (await cluster.getResource(name))) throw nameTaken(name);
}

function resultOf(
  change: ResourceChange,
  dryRun: boolean,
  context: ResourceContext,
): Promise<ResourceResult | Blocked> {
  const { secretName } = change.spec;
  if (change.name.kind === SEALED_KIND) return resultOfSealedSecret(change, context);
  return secretName === undefined
    ? resultInStatus(change, context)
    : resultInSecret(change, secretName, dryRun, context);
}

/** A public result, such as a verification, has no Secret. It is stored with the resource, in its status. */
async function resultInStatus(change: ResourceChange, context: ResourceContext): Promise<ResourceResult | Blocked> {
  const before = change.stored?.status;
  if (isReady(before) && change.type !== 'revision') return { status: before, action: 'kept' };
  const inputs = await requireInputs(change, {}, context);
  const { revision } = change.spec.output;
  if (isReady(before) && revision < (before.revision ?? 1)) {
    context.findings.warn('spec.revision', `this rolls back from revision ${before.revision} to ${revision}.`);
  }
  return isBlocked(inputs) ? inputs : { status: { ...inputs.facts, ...inputs.status }, action: 'made' };
}

/** Reads the Secret and runs steps 2 to 5 against it, again if another writer gets in between. */
async function resultInSecret(
  change: ResourceChange,
  secretName: string,
  dryRun: boolean,
  context: ResourceContext,
): Promise<ResourceResult | Blocked> {
  const memo: Memo = {};
  // Parsing has reported such a name. No Secret can have it, but the inputs may have problems to list too.
  if (!isDnsSubdomain(secretName)) return blockedBy(await requireInputs(change, memo, context));

  // A new resource seldom has a Secret yet, and if it has, the create fails with a conflict. That saves a read.
  const isNew = change.type === 'create' && change.previousFingerprint === undefined;
  if (isNew && !dryRun) memo.checked = await checkInputs(change, context);
  const assumeAbsent = memo.checked !== undefined && !isBlocked(memo.checked.inputs);

  return retryOnConflict(secretName, assumeAbsent, context, async (secret) => {
    // An attempt that ends in a conflict leaves no warnings behind.
    const findings = new Findings();
    const result = await attempt(change, secretName, secret, memo, { ...context, findings });
    if (isBlocked(result) && !isRefused(change, result.problems)) await releaseWhileNotReady(change, secret, context);
    context.findings.add(findings);
    return result;
  });
}

/** Steps 2 to 5 against one version of the Secret. It throws if step 5 meets a conflict. */
async function attempt(
  change: ResourceChange,
  secretName: string,
  secret: Secret | undefined,
  memo: Memo,
  context: ResourceContext,
): Promise<ResourceResult | Blocked> {
  // 2. Resolve and authorise the output: may this resource use the Secret, and is its revision there already?
  const output = await resolveOutputSecret(change, secretName, secret, context);
  if (isBlocked(output)) {
    // Under another Secret name the resource would need a new result, so list the problems of that too.
    const listsInputs = output.isRefusal && change.previousFingerprint === undefined;
    return listsInputs ? blockedBy(output, await requireInputs(change, memo, context)) : output;
  }
  const selection = await selectRevision(change, output, context);
  if (isBlocked(selection)) return selection;

  // 2 to 4, for a revision that is not there. One that is stays usable if its inputs go or policies change.
  let chosen: ChosenRevision | Blocked;
  if (selection.next === 'compute') chosen = await newRevision(change, selection.problems, memo, context);
  else if (selection.next === 'renew') chosen = await renewedRevision(change, selection.current, context);
  else chosen = selection.chosen;

  // 5. Store.
  return isBlocked(chosen) ? chosen : ensureSecret(change, output, chosen, context);
}

async function checkInputs(change: ResourceChange, context: ResourceContext): Promise<CheckedInputs> {
  const { kind, name, spec } = change;
  const findings = new Findings();

  // 2. Resolve and authorise the inputs.
  const resolved = await kind.resolve(spec.fields, { ...context, findings });
  if (isBlocked(resolved)) findings.add(resolved);

  // 3. Evaluate policy, on as much as is known.
  const subject = policySubjectOfSpec(kind, name, spec, isBlocked(resolved) ? {} : resolved.facts);
  findings.add(await evaluatePolicies(subject, name.namespace, context.services.cache));

  const inputs = findings.isClear && change.problems.length === 0 ? resolved : new Blocked(findings);
  return { inputs, warnings: findings.warnings, audit: findings.audit };
}

/** The checked inputs, with their warnings added to the response. */
async function requireInputs(
  change: ResourceChange,
  memo: Memo,
  context: ResourceContext,
): Promise<ResolvedInputs<AnySpec> | Blocked> {
  memo.checked ??= await checkInputs(change, context);
  context.findings.add(memo.checked);
  return memo.checked.inputs;
}

/** `problems` are those that the Secret has with a new revision. */
async function newRevision(
  change: ResourceChange,
  problems: readonly Problem[],
  memo: Memo,
  context: ResourceContext,
): Promise<ChosenRevision | Blocked> {
  const inputs = await requireInputs(change, memo, context);
  if (isBlocked(inputs) || problems.length > 0) return blockedBy(new Blocked({ problems }), inputs);

  // 4. Compute.
  memo.computed ??= await catchAsRefusal('spec', () => computeRevision(change, inputs, context));
  return isBlocked(memo.computed) ? memo.computed : { ...memo.computed, action: 'made' };
}

/** A renewal has no memo: it is made from the current certificate, which a conflict may have replaced. */
async function renewedRevision(
  change: ResourceChange,
  current: RevisionData,
  context: ResourceContext,
): Promise<ChosenRevision | Blocked> {
  const renewing = { entries: current.entries, forced: change.forcesRenewal };
  const inputs = await requireInputs(change, {}, { ...context, renewing });
  if (isBlocked(inputs)) {
    // A Ready certificate cannot go back to Pending, so a missing CA is an error.
    const missing = inputs.waits.map(({ reason }) => ({
      field: RENEW_FIELD,
      message: `cannot be done now. ${reason}`,
    }));
    const problems = [...inputs.problems, ...missing];
    return problems.length > 0 ? new Blocked({ problems }) : { ...current, action: 'kept' };
  }

  // 4. Compute.
  const renewed = await computeRevision(change, inputs, context);
  return { ...renewed, revision: { ...renewed.revision, renews: current.revision.id }, action: 'renewed' };
}

function respond(
  request: AdmissionRequest,
  change: ResourceChange,
  result: ResourceResult | Blocked,
  { name, findings, services }: ResourceContext,
): Verdict {
  const blocking = isBlocked(result) ? [...result.problems, ...checkPendingQuota(change, result, services)] : [];
  const problems = [...change.problems, ...blocking];
  if (isRefused(change, blocking)) {
    return { problems: problems.toSorted((left, right) => left.field.localeCompare(right.field)), warnings: [] };
  }

  const resource = setStatus(request.object, change, result, services.now());
  const { status, error } = resource.status ?? {};
  const notReady = error ? [`${name.kind} ${quote(name.name)} is ${status ?? ''}: ${error}`] : [];
  return {
    problems: [],
    warnings: [...findings.warnings, ...notReady],
    object: signResource(resource, request, services.mutationProof),
    audit: auditAnnotations(resource, result, findings),
  };
}

function checkPendingQuota({ name, type }: ResourceChange, { waits }: Blocked, { cache }: Services): Problem[] {
  if (type !== 'create' || waits.length === 0 || cache.waitingIn(name.namespace) < MAX_WAITING_PER_NAMESPACE) return [];
  const remedy = 'Create what they wait for, or delete them.';
  const message = `${quote(name.namespace)} has ${MAX_WAITING_PER_NAMESPACE} Pending resources already. ${remedy}`;
  return [{ field: 'metadata.namespace', message }];
}

function auditAnnotations(
  { status }: Resource,
  result: ResourceResult | Blocked,
  { audit }: Findings,
): Record<string, string> {
  return {
    operation: isBlocked(result) ? 'deferred' : result.action,
    ...(status?.algorithm && { algorithm: status.algorithm }),
    ...(status?.fingerprint && { fingerprint: status.fingerprint }),
    ...(audit.length > 0 && { policy: audit.join('\n') }),
  };
}
