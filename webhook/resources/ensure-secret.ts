/*
 * Step 5: writes a revision to the Secret. The API server may call us several times for one request, on several
 * replicas, and may refuse the request afterwards. So nothing here replaces a key: it creates a Secret that is absent,
 * or adds to one that has not changed since it was read. The follow-up does the rest, once the resource is stored.
 */
import { isReady } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { findDependants } from '../secrets/dependants.ts';
import { applyTemplate, isInSync } from '../secrets/desired-state.ts';
import {
  isMadeFor,
  readLedger,
  revisionByID,
  writeLedger,
  type OwnedSecret,
  type Revision,
} from '../secrets/ledger.ts';
import { markAdoption, release, withoutOwnerReference } from '../secrets/owner-reference.ts';
import { claim, confirm, newSecret, stage } from '../secrets/revisions.ts';
import { hasOwnerReference, isPendingGC } from '../secrets/states.ts';
import { impliesRevision } from './absent-revision.ts';
import type { ResourceChange } from './change.ts';
import type { OutputSecret } from './output-secret.ts';
import { checkRevisions, storedResources } from './revision-checks.ts';
import type { ChosenRevision } from './select-revision.ts';
import { statusOfRevision, type ResourceResult } from './status.ts';

const MAX_ATTEMPTS = 8;

/** Like client-go's `RetryOnConflict`. With `assumeAbsent`, the first attempt runs without reading the Secret. */
export async function retryOnConflict<Value>(
  secretName: string,
  assumeAbsent: boolean,
  { name, services }: ResourceContext,
  attempt: (secret: Secret | undefined) => Promise<Value>,
): Promise<Value> {
  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    const skipsRead = assumeAbsent && count === 0;
    const secret = skipsRead ? undefined : await services.cluster.getSecret(name.namespace, secretName);
    try {
      return await attempt(secret);
    } catch (error) {
      const isConflict = hasStatus(error, 409) || (secret !== undefined && hasStatus(error, 404));
      if (!isConflict) throw error;
    }
  }
  throw new QubessecError('busy', `Secret ${quote(secretName)} keeps being changed by others. Try again.`);
}

export async function ensureSecret(
  change: ResourceChange,
  { name, existing }: OutputSecret,
  chosen: ChosenRevision,
  context: ResourceContext,
): Promise<ResourceResult | Blocked> {
  const { kind, spec, stored } = change;
  const { cluster, now } = context.services;
  const { action } = chosen;
  // Before the write, because this reads the key and can fail.
  const status = await statusOfRevision(change, chosen);

  if (!existing) {
    // The serial starts at the time, so that any backup of a lost Secret of this name counts as an earlier state.
    const fields = { serial: now().getTime(), role: spec.role, settings: spec.settings };
    const created = applyTemplate(
      newSecret(change.name, name, kind.secretType, chosen, fields),
      spec.output.secretTemplate,
    );
    await cluster.createSecret(writeLedger(markAdoption(created, stored?.metadata.uid, now())));
    return { status, action, needsSync: !isInSync(created, chosen.revision, spec.output) };
  }

  const released = releaseIfAsked(change, existing, now());
  const marked = recordImpliedRevision(change, chosen.revision, recordSettings(change, released));
  const updated = action === 'kept' ? marked : stageAndClaim(change, marked, chosen, context);
  const revision = revisionByID(updated, chosen.revision.id) ?? chosen.revision;
  const findings = await checkRevisions(
    { change, owned: updated, revision, action, algorithm: status.algorithm },
    context,
  );
  if (!findings.isClear) return new Blocked(findings);

  if (updated !== existing) await cluster.replaceSecret(writeLedger(updated));
  context.findings.add(findings);
  if (action === 'made' && revision.fingerprint === change.previousFingerprint) {
    const remedy = 'Rotate what it is made from first, or change an input.';
    context.findings.warn('spec.revision', `${revision.number} gives the same result as before. ${remedy}`);
  }
  if (change.followsSecret && revision.number > 1) {
    context.findings.warn(
      'spec.revision',
      `is not set, so the resource takes its Secret's revision ${revision.number}.`,
    );
  }
  // The follow-up ends with a touch, which removes a mark that the stored resource does not need.
  const hasSpareMark = updated.ledger.revisionImplied === true && !impliesRevision(spec, revision.number);
  return { status, action, needsSync: hasSpareMark || !isInSync(updated, revision, spec.output) };
}

/** A change to `Retain` protects the Secret at once, even if the resource is stored as Pending or Failed. */
export async function releaseWhileNotReady(
  change: ResourceChange,
  secret: Secret | undefined,
  { services: { cluster, now } }: ResourceContext,
): Promise<void> {
  const uid = change.stored?.metadata.uid;
  if (!secret || !asksToRetain(change) || isPendingGC(secret, uid)) return;
  const owned = isMadeFor(secret, change.name) ? readLedger(secret) : undefined;
  if (owned) await cluster.replaceSecret(writeLedger(releaseIfAsked(change, owned, now())));
  // The garbage collector goes by the owner reference alone, whatever has become of our annotations.
  else if (hasOwnerReference(secret)) await cluster.replaceSecret(withoutOwnerReference(secret));
}

/** Settings are recorded before the resource is stored. The record goes only once the stored resource has none. */
function recordSettings({ spec, stored, storedSpec }: ResourceChange, owned: OwnedSecret): OwnedSecret {
  const settings = spec.settings ?? (isReady(stored?.status) ? storedSpec?.settings : owned.ledger.settings);
  return settings === owned.ledger.settings ? owned : { ...owned, ledger: { ...owned.ledger, settings } };
}

/** Like settings, this is recorded before the resource is stored, and goes only once the stored one does not need it. */
function recordImpliedRevision(
  { spec, storedSpec }: ResourceChange,
  { number }: Revision,
  owned: OwnedSecret,
): OwnedSecret {
  const { revisionImplied: before = false, ...ledger } = owned.ledger;
  const wasImplied = storedSpec ? impliesRevision(storedSpec, storedSpec.output.revision) : before;
  const isImplied = wasImplied || impliesRevision(spec, number);
  if (isImplied === before) return owned;
  return { ...owned, ledger: { ...ledger, ...(isImplied && { revisionImplied: true }) } };
}

function asksToRetain({ storedSpec, spec }: ResourceChange): boolean {
  return storedSpec?.output.deletionPolicy === 'Delete' && spec.output.deletionPolicy === 'Retain';
}

function releaseIfAsked(change: ResourceChange, owned: OwnedSecret, now: Date): OwnedSecret {
  return change.stored && asksToRetain(change) ? release(owned, change.stored, now) : owned;
}

/** Adds the revision if it is new, and protects it while the request is in flight. The current one stays current. */
function stageAndClaim(
  { stored, reinvokedStatus }: ResourceChange,
  owned: OwnedSecret,
  chosen: ChosenRevision,
  context: ResourceContext,
): OwnedSecret {
  const now = context.services.now();
  const storedID = stored?.status?.revisionID;
  const isAdopting = storedID === undefined && !reinvokedStatus;
  const confirmed = confirm(isAdopting ? markAdoption(owned, stored?.metadata.uid, now) : owned, storedID);
  const { id } = chosen.revision;
  const isNeeded = (revision: Revision): boolean =>
    findDependants(storedResources(context), context.name, [revision]).length > 0;
  return claim(revisionByID(owned, id) ? confirmed : stage(confirmed, chosen, now, isNeeded), id, now);
}
