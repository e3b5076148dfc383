/* Step 2 for the output: whether a resource may use its Secret, and which revision in it the spec asks for. */
import { ANNOTATION } from '../../shared/api/group.ts';
import { isDue, type Status } from '../../shared/api/status.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import { Blocked, blockedBy, isBlocked, refusal, waitFor } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { authorizeSecret } from '../references/authorize.ts';
import {
  LEDGER_ANNOTATION,
  isMadeFor,
  readEntries,
  readLedger,
  type OwnedSecret,
  type Revision,
} from '../secrets/ledger.ts';
import type { RevisionData } from '../secrets/revisions.ts';
import { MAX_KEPT_REVISIONS, isClaimed, isPendingGC } from '../secrets/states.ts';
import type { ResourceChange } from './change.ts';
import { digestOfInputs } from './spec.ts';
import { statusOfRevision, type ResourceResult } from './status.ts';

const OUTPUT_FIELD = 'spec.outputSecretName';

/** The Secret that a resource may write. */
export interface OutputSecret {
  readonly name: string;
  /** Undefined if it has to be created. */
  readonly existing: OwnedSecret | undefined;
}

/** The revision that the resource is to have, and where it came from. */
export interface ChosenRevision extends RevisionData {
  readonly action: ResourceResult['action'];
}

/** What the pipeline has to do next. */
export type RevisionSelection =
  | { readonly next: 'store'; readonly chosen: ChosenRevision }
  | { readonly next: 'renew'; readonly current: RevisionData }
  /** The revision is not in the Secret. With `problems` it cannot be added either, and the inputs are only checked. */
  | { readonly next: 'compute'; readonly problems: readonly Problem[] };

export async function resolveOutputSecret(
  change: ResourceChange,
  name: string,
  secret: Secret | undefined,
  context: ResourceContext,
): Promise<OutputSecret | Blocked> {
  if (!secret) return resolveAbsentSecret(change, name, context);
  const { namespace } = change.name;
  const it = `Secret ${quote(name)}`;
  if (!isMadeFor(secret, change.name)) {
    return refusal(OUTPUT_FIELD, `${it} exists and was not made for this resource. Choose another name.`);
  }
  if (isPendingGC(secret, change.stored?.metadata.uid)) {
    const reason = `waiting for ${it} to go: it belongs to an earlier resource of this name that had deletionPolicy Delete.`;
    return waitFor([{ kind: 'Secret', namespace, name }], `${OUTPUT_FIELD}: ${reason}`);
  }
  const existing = readLedger(secret);
  if (!existing) {
    const remedy = 'Restore the Secret from a backup, or upgrade qubessec if a later version wrote it.';
    return refusal(OUTPUT_FIELD, `the annotation ${LEDGER_ANNOTATION} of ${it} cannot be read. ${remedy}`);
  }
  if (!needsPermission(change, existing)) return { name, existing };
  const authorization = await authorizeSecret(context, OUTPUT_FIELD, namespace, name);
  return isBlocked(authorization) ? authorization : { name, existing };
}

/** A resource that has had a key, as one from a backup has, waits for its Secret. It gets no new key unasked. */
async function resolveAbsentSecret(
  { type, previousFingerprint, raisesRevision, name: { namespace } }: ResourceChange,
  name: string,
  context: ResourceContext,
): Promise<OutputSecret | Blocked> {
  if (previousFingerprint === undefined || raisesRevision) return { name, existing: undefined };
  // A change of the spec would apply to the Secret once it is restored, so it needs permission now.
  const changesSpec = type !== 'create' && type !== 'none';
  const authorization = changesSpec ? await authorizeSecret(context, OUTPUT_FIELD, namespace, name) : 'allowed';
  const reason = `waiting for Secret ${quote(name)}, which held the key with fingerprint ${quote(previousFingerprint)}.`;
  const remedy = 'Restore it, or raise spec.revision to get a new key.';
  const wait = waitFor([{ kind: 'Secret', namespace, name }], `${OUTPUT_FIELD}: ${reason} ${remedy}`);
  return blockedBy(authorization, wait);
}

/**
 * Adopting or changing an existing Secret needs permission to read it. Two cases give nobody anything new: a resource
 * that only keeps the revision it has, and a user who made all that is in it, as when a failed request is sent again.
 */
function needsPermission({ type, stored, actor, forcesRenewal }: ResourceChange, { ledger }: OwnedSecret): boolean {
  const hasItsRevision = ledger.revisions.some(({ id }) => id === stored?.status?.revisionID);
  if (hasItsRevision && type === 'none' && !forcesRenewal) return false;
  return ledger.revisions.some(({ author }) => author !== actor.username);
}

export async function selectRevision(
  change: ResourceChange,
  { existing }: OutputSecret,
  context: ResourceContext,
): Promise<RevisionSelection | Blocked> {
  // An invalid spec matches no revision, and saying so would only add noise to the problems that it has.
  if (!existing || change.problems.length > 0) return { next: 'compute', problems: [] };
  const now = context.services.now();
  const match = matchRevision(change, existing, now);
  const problems = [...checkHoldsPreviousKey(change, existing), ...match.problems];
  if (!match.revision) return { next: 'compute', problems };

  const found = readRevision(existing, match.revision, context);
  if (isBlocked(found) || problems.length > 0) return blockedBy(new Blocked({ problems }), found);
  const { id } = found.revision;
  if (id !== change.stored?.status?.revisionID) return { next: 'store', chosen: { ...found, action: 'reused' } };

  // An earlier call for the same request may have staged the renewal already.
  const staged = existing.ledger.revisions.find((each) => each.renews === id && each.staged && isClaimed(each, now));
  // On reinvocation the renew annotation is gone, because our first response removed it.
  const isReinvokedRenewal = staged !== undefined && staged.id === change.reinvokedStatus?.revisionID;
  if (!isReinvokedRenewal && !asksForRenewal(change, await statusOfRevision(change.kind, found), now)) {
    return { next: 'store', chosen: { ...found, action: 'kept' } };
  }
  if (!staged) return { next: 'renew', current: found };
  const renewed = readRevision(existing, staged, context);
  return isBlocked(renewed) ? renewed : { next: 'store', chosen: { ...renewed, action: 'renewed' } };
}

/** The revision with the spec's number and inputs, if there is one, and why the spec cannot have that number. */
function matchRevision(
  { spec, stored, previousFingerprint }: ResourceChange,
  { secret, ledger }: OwnedSecret,
  now: Date,
): { revision: Revision | undefined; problems: Problem[] } {
  const number = spec.output.revision;
  const inputs = digestOfInputs(spec.inputs);
  const matching = ledger.revisions.filter((revision) => revision.number === number && revision.inputs === inputs);
  const known = matching.find(({ id }) => id === stored?.status?.revisionID) ?? matching.find(({ staged }) => !staged);
  if (known) return { revision: known, problems: [] };

  // A staged revision that nobody claims is not reused: it may have expired, or its message or policy may have changed.
  const staged = matching.find((revision) => isClaimed(revision, now) || revision.fingerprint === previousFingerprint);
  const usedNumbers = ledger.revisions.filter((revision) => !revision.staged).map((revision) => revision.number);
  const highest = Math.max(...usedNumbers);
  const it = `Secret ${quote(secret.metadata.name)}`;
  const rotate = `set spec.revision to ${highest + 1} to get a new result`;
  const problems: Problem[] = [];
  if (usedNumbers.includes(number)) {
    const remedy = `Give the inputs that it was made from, or ${rotate}, or choose another outputSecretName.`;
    const message = `${it} holds a revision ${number} that was made from other inputs. ${remedy}`;
    problems.push({ field: OUTPUT_FIELD, message });
  } else if (!staged && number < highest) {
    const remedy = `Name one of ${usedNumbers.join(', ')}, or ${rotate}.`;
    const message = `${number} is not in ${it}, which keeps up to ${MAX_KEPT_REVISIONS} earlier revisions. ${remedy}`;
    problems.push({ field: 'spec.revision', message });
  }
  return { revision: staged, problems };
}

/** A restored resource must not silently get another key from a Secret of the same name. */
function checkHoldsPreviousKey(
  { previousFingerprint, raisesRevision }: ResourceChange,
  { secret, ledger }: OwnedSecret,
): Problem[] {
  if (previousFingerprint === undefined || raisesRevision) return [];
  if (ledger.revisions.some(({ fingerprint }) => fingerprint === previousFingerprint)) return [];
  const remedy = `Restore the Secret that does. To take the key that it holds, create the resource without ${ANNOTATION.fingerprint}.`;
  const lack = `does not hold the key with fingerprint ${quote(previousFingerprint)} that this resource had`;
  return [{ field: OUTPUT_FIELD, message: `Secret ${quote(secret.metadata.name)} ${lack}. ${remedy}` }];
}

function readRevision(owned: OwnedSecret, revision: Revision, { wipeList }: ResourceContext): RevisionData | Blocked {
  const entries = readEntries(owned, revision);
  if (entries) return { revision, entries: wipeList.addEntries(entries) };
  const it = `Secret ${quote(owned.secret.metadata.name)}`;
  const remedy = 'Restore it from a backup, or raise spec.revision to get a new result.';
  return refusal(OUTPUT_FIELD, `revision ${revision.number} in ${it} has been edited. ${remedy}`);
}

/** The annotation names the certificate to replace, so a request that is sent twice renews once. */
function asksForRenewal({ renewal, forcesRenewal, type }: ResourceChange, status: Partial<Status>, now: Date): boolean {
  if (type !== 'none' && type !== 'options') return false;
  return forcesRenewal || (renewal !== undefined && renewal === status.fingerprint && isDue(status, now));
}
