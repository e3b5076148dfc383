/*
 * Puts a result in its Secret, or finds it there. The Secret is the truth: the API server may call us several times
 * for one request, on several replicas, and may refuse the request afterwards. So nothing here replaces a key. It
 * creates a Secret that is absent, or adds a revision to one that is as it was read, and otherwise starts again.
 */
import type { Status } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { Findings } from '../admission/findings.ts';
import type { Context } from '../admission/request.ts';
import { hasStatus } from '../cluster/cluster.ts';
import { requireSecret } from '../references/authorize.ts';
import { applyTemplate, isSettled } from '../secrets/desired-state.ts';
import { readEntries, revisionByID, writeLedger, type OwnedSecret, type Revision } from '../secrets/ledger.ts';
import { release, take } from '../secrets/owner-reference.ts';
import { claim, confirm, displacedBy, firstRevision, stage, type Made } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';
import { NewResult, renew, stagedRenewal, wantsRenewal } from './compute.ts';
import { OUTPUT_FIELD, selectRevision, takeSecret, warnOfDropping } from './select-revision.ts';
import type { Outcome } from './status.ts';

const MAX_ATTEMPTS = 8;

/** One try at a request, against one state of its Secret. */
interface Attempt {
  readonly intent: ResourceChange;
  readonly secretName: string;
  readonly context: Context;
  readonly newResult: NewResult;
}

/** The revision that the resource is to have, and how it came by it. */
interface Choice extends Made {
  readonly action: Outcome['action'];
}

async function statusOf({ kind }: ResourceChange, { revision, entries, description }: Made): Promise<Partial<Status>> {
  const { facts, fingerprint, id } = revision;
  return { ...facts, fingerprint, ...(description ?? (await kind.describe?.(entries))), revisionID: id };
}

async function withoutSecret({ intent, secretName, context, newResult }: Attempt): Promise<Outcome | undefined> {
  const { kind, name, wish, remembered, change, raisesRevision } = intent;
  if (remembered !== undefined && !raisesRevision) {
    // A change now would apply to the Secret when it is back.
    const reconfigures = change !== 'create' && change !== 'none';
    if (reconfigures) await requireSecret(context, OUTPUT_FIELD, name.namespace, secretName);
    const reason = `waiting for Secret ${quote(secretName)}, which held the key with fingerprint ${quote(remembered)}.`;
    const remedy = 'Restore it, or raise spec.revision to get a new key.';
    context.findings.wait([{ ...name, kind: 'Secret', name: secretName }], `${OUTPUT_FIELD}: ${reason} ${remedy}`);
    return undefined;
  }
  const made = await newResult.make(context.findings);
  if (!made) return undefined;
  const owned = applyTemplate(
    firstRevision(name, secretName, kind.secretType ?? 'Opaque', made),
    wish.output.secretTemplate,
  );
  const taken = take(owned, intent.stored?.metadata.uid, context.services.now());
  const status = await statusOf(intent, made);
  await context.services.cluster.createSecret(writeLedger(taken));
  return { status, action: 'made', unsettled: !isSettled(owned, made.revision, wish.output) };
}

function open({ secretName, context }: Attempt, owned: OwnedSecret, revision: Revision): Made | undefined {
  const entries = readEntries(owned, revision);
  if (entries) return { revision, entries: context.scratch.entries(entries) };
  const remedy = 'Restore it from a backup, or raise spec.revision to get a new result.';
  context.findings.refuse(
    OUTPUT_FIELD,
    `revision ${revision.number} in Secret ${quote(secretName)} has been edited. ${remedy}`,
  );
  return undefined;
}

async function choose(attempt: Attempt, owned: OwnedSecret): Promise<Choice | undefined> {
  const { intent, context, newResult } = attempt;
  const now = context.services.now();
  const revision = selectRevision(intent, owned, context);
  if (!revision) {
    const made = await newResult.make(context.findings);
    return made && { ...made, action: 'made' };
  }
  const found = open(attempt, owned, revision);
  if (!found) return undefined;
  if (revision.id !== intent.stored?.status?.revisionID) return { ...found, action: 'reused' };

  const staged = stagedRenewal(owned, revision, now);
  // Our first answer removed the annotation that asked for the renewal.
  const isUnderWay = staged !== undefined && staged.id === intent.firstAnswer?.revisionID;
  if (!isUnderWay && !wantsRenewal(intent, await statusOf(intent, found), now)) return { ...found, action: 'kept' };
  const renewed = staged ? open(attempt, owned, staged) : await renew(intent, found, context);
  return renewed ? { ...renewed, action: 'renewed' } : { ...found, action: 'kept' };
}

/** The Secret as admission leaves it. Its current revision is the follow-up's to change, once the resource is stored. */
function reserve({ intent, context }: Attempt, owned: OwnedSecret, choice: Choice | undefined): OwnedSecret {
  const { stored, storedWish, wish } = intent;
  const now = context.services.now();
  const isReleased =
    stored && storedWish?.output.deletionPolicy === 'Delete' && wish.output.deletionPolicy === 'Retain';
  const released = isReleased ? release(owned, stored, now) : owned;
  if (!choice || choice.action === 'kept') return released;
  const held = stored?.status?.revisionID;
  const isNewcomer = held === undefined && !intent.firstAnswer;
  const confirmed = confirm(isNewcomer ? take(released, stored?.metadata.uid, now) : released, held);
  const { id } = choice.revision;
  return claim(revisionByID(owned, id) ? confirmed : stage(confirmed, choice, now), id, now);
}

function warnOfRotation({ intent, context }: Attempt, owned: OwnedSecret, { revision, action }: Choice): void {
  if (action !== 'made' && action !== 'reused') return;
  warnOfDropping(context, displacedBy(owned, revision, context.services.now()));
  if (action === 'made' && revision.fingerprint === intent.remembered) {
    const remedy = 'Rotate what it is made from first, or change an input.';
    context.findings.warn('spec.revision', `${revision.number} gives the same result as before. ${remedy}`);
  }
}

async function withSecret(attempt: Attempt, secret: Secret): Promise<Outcome | undefined> {
  const { intent, context, newResult } = attempt;
  const { findings } = context;
  const owned = await takeSecret(intent, secret, context);
  if (!owned) {
    if (findings.problems.length > 0 && intent.remembered === undefined) await newResult.check(findings);
    return undefined;
  }
  const choice = await choose(attempt, owned);
  if (findings.problems.length > 0) return undefined;

  const status = choice && (await statusOf(intent, choice));
  const reserved = reserve(attempt, owned, choice);
  if (reserved !== owned) await context.services.cluster.replaceSecret(writeLedger(reserved));
  const revision = choice && revisionByID(reserved, choice.revision.id);
  if (!choice || !status || !revision) return undefined;
  warnOfRotation(attempt, reserved, { ...choice, revision });
  return { status, action: choice.action, unsettled: !isSettled(reserved, revision, intent.wish.output) };
}

export async function secretOutcome(
  intent: ResourceChange,
  secretName: string,
  outer: Context,
  dryRun: boolean,
): Promise<Outcome | undefined> {
  const { cluster } = outer.services;
  const newResult = new NewResult(intent, outer);
  if (!isDnsSubdomain(secretName)) {
    await newResult.check(outer.findings);
    return undefined;
  }
  // A new resource seldom has a Secret yet, and if it has, the attempt to create one says so. That saves a call.
  const isNew = intent.change === 'create' && intent.remembered === undefined;
  let assumeAbsent = isNew && !dryRun && (await newResult.isPossible());

  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    const secret = assumeAbsent ? undefined : await cluster.getSecret(intent.name.namespace, secretName);
    assumeAbsent = false;
    const findings = new Findings();
    const attempt = { intent, secretName, newResult, context: { ...outer, findings } };
    try {
      const outcome = await (secret ? withSecret(attempt, secret) : withoutSecret(attempt));
      outer.findings.add(findings);
      return outcome;
    } catch (error) {
      const wasOvertaken = hasStatus(error, 409) || (secret !== undefined && hasStatus(error, 404));
      if (!wasOvertaken) throw error;
    }
  }
  throw new QubessecError('busy', `Secret ${quote(secretName)} keeps being changed by others. Try again.`);
}
