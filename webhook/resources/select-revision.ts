/* Step 2 for the output: which revision in the Secret the spec asks for. */
import { ANNOTATION } from '../../shared/api/group.ts';
import { isDue, isReady, type Status } from '../../shared/api/status.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import { Blocked, blockedBy, isBlocked, refusal } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { readEntries, revisionByID, type OwnedSecret, type Revision } from '../secrets/ledger.ts';
import type { RevisionData } from '../secrets/revisions.ts';
import { isClaimed } from '../secrets/states.ts';
import type { ResourceChange } from './change.ts';
import { OLDEST_FIELD, OUTPUT_FIELD, type OutputSecret } from './output-secret.ts';
import { matchesInputs } from './spec.ts';
import { statusOfRevision, type ResourceResult } from './status.ts';

const MAX_NUMBERS_LISTED = 10;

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

export async function selectRevision(
  change: ResourceChange,
  { existing }: OutputSecret,
  context: ResourceContext,
): Promise<RevisionSelection | Blocked> {
  // An invalid spec matches no revision, and saying so would only add noise to the problems that it has.
  if (change.problems.length > 0) return { next: 'compute', problems: [] };
  const current = existing && revisionByID(existing, existing.ledger.current);
  const number = change.followsSecret && current ? current.number : change.spec.output.revision;
  const retired = checkNotRetired(change, number);
  if (!existing || retired.length > 0)
    return existing ? new Blocked({ problems: retired }) : { next: 'compute', problems: retired };
  const now = context.services.now();
  const match = matchRevision(change, number, existing, now);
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
  if (!isReinvokedRenewal && !asksForRenewal(change, await statusOfRevision(change, found), now)) {
    return { next: 'store', chosen: { ...found, action: 'kept' } };
  }
  if (!staged) return { next: 'renew', current: found };
  const renewed = readRevision(existing, staged, context);
  return isBlocked(renewed) ? renewed : { next: 'store', chosen: { ...renewed, action: 'renewed' } };
}

/** A retired revision may stay in the Secret for a moment, until the follow-up drops it. Nothing may return to it. */
function checkNotRetired({ spec, storedSpec, stored }: ResourceChange, number: number): Problem[] {
  const retiredBelow = isReady(stored?.status) ? (storedSpec?.output.oldestRevision ?? 1) : 1;
  if (number < retiredBelow) {
    const message = `${number} has been retired by oldestRevision, and cannot come back. Name ${retiredBelow} or higher.`;
    return [{ field: 'spec.revision', message }];
  }
  const { oldestRevision = 1 } = spec.output;
  if (number >= oldestRevision) return [];
  const remedy = `Use at most ${number}, or set spec.revision to ${oldestRevision} as well.`;
  return [
    { field: OLDEST_FIELD, message: `${oldestRevision} would retire revision ${number}, which is in use. ${remedy}` },
  ];
}

function listNumbers({ ledger }: OwnedSecret): string {
  const numbers = ledger.revisions.filter(({ staged }) => !staged).map(({ number }) => number);
  if (numbers.length <= MAX_NUMBERS_LISTED) return numbers.join(', ');
  return `those from ${Math.min(...numbers)} to ${Math.max(...numbers)}`;
}

/** The revision with this number and the spec's inputs, if there is one, and why the spec cannot have that number. */
function matchRevision(
  { spec, stored, previousFingerprint }: ResourceChange,
  number: number,
  owned: OwnedSecret,
  now: Date,
): { revision: Revision | undefined; problems: Problem[] } {
  const { secret, ledger } = owned;
  const matching = ledger.revisions.filter((revision) => revision.number === number && matchesInputs(spec, revision));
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
    const remedy = `Name one of ${listNumbers(owned)}, or ${rotate}.`;
    const message = `${number} is not in ${it}, and a number is never used twice. ${remedy}`;
    problems.push({ field: 'spec.revision', message });
  }
  return { revision: staged, problems };
}

/** A resource must not silently get another key from a Secret of the same name. Naming another revision is asking. */
function checkHoldsPreviousKey({ previousFingerprint, spec, stored }: ResourceChange, owned: OwnedSecret): Problem[] {
  const { revision } = spec.output;
  if (previousFingerprint === undefined || revision !== (stored?.status?.revision ?? revision)) return [];
  if (owned.ledger.revisions.some(({ fingerprint }) => fingerprint === previousFingerprint)) return [];
  const anew = `create the resource without ${ANNOTATION.fingerprint}`;
  // Deleting a resource that says Delete would take the Secret with it.
  const how = stored
    ? `name another of its revisions (${listNumbers(owned)}) in spec.revision, or set deletionPolicy to Retain, then delete and ${anew}`
    : anew;
  const remedy = `Restore the Secret that does. To take a key that it holds, ${how}.`;
  const lack = `does not hold the key with fingerprint ${quote(previousFingerprint)} that this resource had`;
  return [{ field: OUTPUT_FIELD, message: `Secret ${quote(owned.secret.metadata.name)} ${lack}. ${remedy}` }];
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
