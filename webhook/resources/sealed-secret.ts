/*
 * Steps 2 to 5 for a QuantumSealedSecret. Its Secret keeps no earlier values, and any later step of the API server may
 * still refuse the request. So admission only creates a Secret that is absent. Edits and takeovers are left to the
 * follow-up, which runs once the resource is stored.
 */
import { checkSealedData, type SealedSpec } from '../../shared/api/sealed-secret.ts';
import { isReady } from '../../shared/api/status.ts';
import { fromText } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { Blocked, Findings, INVALID_SPEC, blockedBy, isBlocked, refusal, waitFor } from '../admission/findings.ts';
import { describeDenial } from '../admission/rbac-hints.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { evaluatePolicies } from '../policy/evaluate.ts';
import { isMadeFor, ownerOf, writeLedger, type Entries, type Facts } from '../secrets/ledger.ts';
import { hasDesiredData, readOwned, whyUnusable, withDesiredData, type DesiredData } from '../secrets/sealed.ts';
import { isPendingGC, isQuantumOwner } from '../secrets/states.ts';
import { isRefused, nameTaken, type ResourceChange } from './change.ts';
import { releaseWhileNotReady, retryOnConflict } from './ensure-secret.ts';
import { digestOfInputs, policySubjectOfSpec } from './spec.ts';
import type { ResourceResult } from './status.ts';

const SECRET_FIELD = 'metadata.name';

interface Opened {
  readonly facts: Facts;
  /** Undefined if the values are not needed and their key is missing. */
  readonly entries: Entries | undefined;
}

export async function resultOfSealedSecret(
  change: ResourceChange,
  context: ResourceContext,
): Promise<ResourceResult | Blocked> {
  const { secretName } = change.spec;
  const opening = openAndCheck(change, context);
  if (secretName === undefined || !isDnsSubdomain(secretName)) {
    const checked = checkData(await opening, 'Opaque');
    return isBlocked(checked) ? checked : resultOf(change, checked);
  }
  const storing = retryOnConflict(secretName, false, context, async (secret) => {
    const result = await attempt(change, opening, secret, context);
    if (!isRefused(change, isBlocked(result) ? result.problems : []))
      await releaseWhileNotReady(change, secret, context);
    return result;
  });
  // The Secret is read while the values are opened. Both must have ended before the caller wipes them.
  await Promise.allSettled([opening, storing]);
  return storing;
}

/** Whether the request leaves the spec of a Ready resource as it is, as a label change or a touch does. */
function keepsResult({ type, stored }: ResourceChange): boolean {
  return type === 'none' && isReady(stored?.status);
}

/** Steps 2 to 4: opens the values, and evaluates policy if they are new. */
async function openAndCheck(change: ResourceChange, context: ResourceContext): Promise<Opened | Blocked> {
  const { kind, name, spec, type, stored } = change;
  // With its accounts unknown, every value would be reported as sealed for others.
  if (spec.problems.some(({ field }) => field.startsWith('spec.serviceAccounts'))) return INVALID_SPEC;
  const findings = new Findings();
  const resolved = await kind.resolve(spec.fields, context);
  const facts = isBlocked(resolved) ? {} : resolved.facts;
  const entries = isBlocked(resolved) ? undefined : await resolved.compute?.(spec.fields);
  if (isBlocked(resolved)) findings.add(resolved);

  if (type === 'inputs' || !isReady(stored?.status)) {
    const subject = policySubjectOfSpec(kind, name, spec, facts);
    findings.add(await evaluatePolicies(subject, name.namespace, context.services.cache));
  }
  context.findings.add({ warnings: findings.warnings, audit: findings.audit });
  return findings.isClear && change.problems.length === 0 ? { facts, entries } : new Blocked(findings);
}

function checkData(opened: Opened | Blocked, type: string): Opened | Blocked {
  const problems = !isBlocked(opened) && opened.entries ? checkSealedData(type, opened.entries) : [];
  return problems.length > 0 ? new Blocked({ problems }) : opened;
}

/**
 * Differs for each stored version of the spec, even one that goes back to earlier values. So each edit makes the
 * follow-up write the Secret, and that fails the write of a slower follow-up that still has the version before.
 */
function revisionIDOf(change: ResourceChange): string {
  const { stored, spec } = change;
  const kept = keepsResult(change) ? stored?.status?.revisionID : undefined;
  // The digest is of the ciphertexts, which says nothing about the values.
  return kept ?? `${(stored?.metadata.generation ?? 0) + 1}-${fingerprintOf(fromText(digestOfInputs(spec.inputs)))}`;
}

function resultOf(change: ResourceChange, { facts }: Opened): ResourceResult {
  return { status: { ...facts, revisionID: revisionIDOf(change) }, action: keepsResult(change) ? 'kept' : 'made' };
}

/** Steps 2 and 5 for the Secret, against one version of it. It throws on a conflict. */
async function attempt(
  change: ResourceChange,
  opening: Promise<Opened | Blocked>,
  secret: Secret | undefined,
  context: ResourceContext,
): Promise<ResourceResult | Blocked> {
  const { name, type, stored, actor } = change;
  const { cluster, now } = context.services;
  // After the Secret was read: if a rival create is stored later than this, its follow-up writes the Secret after us.
  if (type === 'create' && (await cluster.getResource(name))) throw nameTaken(name);

  const values = await opening;
  const authorization = await authorizeWrite(change, secret, context);
  const spec = change.spec.valid as SealedSpec | undefined;
  if (isBlocked(authorization) || !spec) return blockedBy(authorization, values);

  const owned = readOwned(secret, name);
  const id = revisionIDOf(change);
  // A Secret that has its values stays usable if the key goes.
  const needsNoKey = isBlocked(values) && keepsResult(change) && owned?.ledger.current === id;
  const { algorithm, dependsOn } = stored?.status ?? {};
  // The checks for the type tell something about a value, so they come after the permissions.
  const opened = needsNoKey ? { facts: { algorithm, dependsOn }, entries: undefined } : checkData(values, spec.type);
  const entries = isBlocked(opened) ? undefined : opened.entries;
  const desired = { owner: name, spec, id, writtenFor: { uid: stored?.metadata.uid }, entries };
  const unusable = secret && checkExisting(change, secret, desired);
  if (isBlocked(opened) || unusable || change.problems.length > 0) return blockedBy(opened, unusable);

  // Until a follow-up has seen a stored resource, the Secret is that of a create which may have been refused.
  const isUnconfirmed = owned !== undefined && owned.ledger.writtenFor?.uid === undefined;
  const writesNow = type === 'create' ? !secret || isUnconfirmed : type === 'none' && !secret;
  if (writesNow && !stored?.metadata.deletionTimestamp) {
    const first = writeLedger(withDesiredData(secret, { ...desired, writtenFor: { author: actor.username } }, now()));
    await (secret ? cluster.replaceSecret(first) : cluster.createSecret(first));
  }
  if (secret && !owned) warnOfOtherOwners(secret, context);
  const needsSync = !stored?.metadata.deletionTimestamp && !hasDesiredData(secret, desired, now());
  return { ...resultOf(change, opened), needsSync };
}

/** The webhook writes the Secret only for a user who could have written it. */
async function authorizeWrite(
  change: ResourceChange,
  secret: Secret | undefined,
  { services }: ResourceContext,
): Promise<'allowed' | Blocked> {
  const { name, type, stored, actor } = change;
  const owned = readOwned(secret, name);
  // Nothing new is asked for, and the author was allowed when it was stored.
  if (keepsResult(change) && (owned || !secret)) return 'allowed';

  // A Secret that is about to go, or that this user's own create has just made, is as good as absent.
  const isEdit = type !== 'create' && type !== 'none';
  const isOwn = !isEdit && owned?.ledger.writtenFor?.author === actor.username;
  const isAbsent = !secret || isOwn || isPendingGC(secret, stored?.metadata.uid);
  const create = { verb: 'create', kind: 'Secret', namespace: name.namespace };
  const update = { ...create, verb: 'update', name: name.name };
  const needed = [...(isAbsent || type === 'create' ? [create] : []), ...(isAbsent ? [] : [update])];
  for (const access of needed) {
    if (!(await services.cluster.allows(actor, access))) return refusal(SECRET_FIELD, describeDenial(actor, access));
  }
  return 'allowed';
}

function checkExisting({ name, stored }: ResourceChange, secret: Secret, desired: DesiredData): Blocked | undefined {
  const isAnothers = ownerOf(secret) !== undefined && !isMadeFor(secret, name);
  if (!isAnothers && isPendingGC(secret, stored?.metadata.uid)) {
    const reason = `waiting for Secret ${quote(name.name)} to go: it is being deleted, or its owner was.`;
    return waitFor([{ ...name, kind: 'Secret' }], `${SECRET_FIELD}: ${reason}`);
  }
  const message = whyUnusable(secret, desired);
  if (message === undefined) return undefined;
  // With the wait, a stored resource that has become Failed recovers when the Secret is put right.
  return blockedBy(refusal(SECRET_FIELD, message), waitFor([{ ...name, kind: 'Secret' }], message));
}

function warnOfOtherOwners({ metadata }: Secret, { findings }: ResourceContext): void {
  for (const { kind, name } of (metadata.ownerReferences ?? []).filter((owner) => !isQuantumOwner(owner))) {
    const remedy = 'Delete that with --cascade=orphan, or its controller may write the Secret too.';
    findings.warn(SECRET_FIELD, `the Secret is also owned by ${kind} ${quote(name)}. ${remedy}`);
  }
}
