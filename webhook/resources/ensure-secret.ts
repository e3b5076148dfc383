/*
 * Step 5: writes a revision to the Secret. The API server may call us several times for one request, on several
 * replicas, and may refuse the request afterwards. So nothing here replaces a key: it creates a Secret that is absent,
 * or adds to one that has not changed since it was read. The follow-up does the rest, once the resource is stored.
 */
import { RESOURCE_KINDS } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { keyOf, nameOf, type ObjectName, type Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { applyTemplate, isInSync } from '../secrets/desired-state.ts';
import { revisionByID, writeLedger, type OwnedSecret, type Revision } from '../secrets/ledger.ts';
import { markAdoption, release } from '../secrets/owner-reference.ts';
import { claim, confirm, displacedBy, newSecret, stage } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';
import type { ChosenRevision, OutputSecret } from './select-revision.ts';
import { statusOfRevision, type ResourceResult } from './status.ts';

const MAX_ATTEMPTS = 8;
const MAX_DEPENDANTS_NAMED = 3;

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
): Promise<ResourceResult> {
  const { kind, spec, stored } = change;
  const { cluster, now } = context.services;
  const { action } = chosen;
  // Before the write, because this reads the key and can fail.
  const status = await statusOfRevision(kind, chosen);

  if (!existing) {
    const created = applyTemplate(newSecret(change.name, name, kind.secretType, chosen), spec.output.secretTemplate);
    await cluster.createSecret(writeLedger(markAdoption(created, stored?.metadata.uid, now())));
    return { status, action, needsSync: !isInSync(created, chosen.revision, spec.output) };
  }

  const released = releaseIfAsked(change, existing, now());
  const updated = action === 'kept' ? released : stageAndClaim(change, released, chosen, now());
  if (updated !== existing) await cluster.replaceSecret(writeLedger(updated));
  const revision = revisionByID(updated, chosen.revision.id) ?? chosen.revision;
  if (action === 'made' || action === 'reused') warnOfDropping(displacedBy(updated, revision, now()), context);
  if (action === 'made' && revision.fingerprint === change.previousFingerprint) {
    const remedy = 'Rotate what it is made from first, or change an input.';
    context.findings.warn('spec.revision', `${revision.number} gives the same result as before. ${remedy}`);
  }
  return { status, action, needsSync: !isInSync(updated, revision, spec.output) };
}

/** A change to `Retain` protects the Secret at once, even if the resource has to wait for its next revision. */
export async function releaseWhilePending(
  change: ResourceChange,
  { existing }: OutputSecret,
  { services }: ResourceContext,
): Promise<void> {
  if (!existing) return;
  const released = releaseIfAsked(change, existing, services.now());
  if (released !== existing) await services.cluster.replaceSecret(writeLedger(released));
}

function releaseIfAsked({ stored, storedSpec, spec }: ResourceChange, owned: OwnedSecret, now: Date): OwnedSecret {
  const isAsked = storedSpec?.output.deletionPolicy === 'Delete' && spec.output.deletionPolicy === 'Retain';
  return stored && isAsked ? release(owned, stored, now) : owned;
}

/** Adds the revision if it is new, and protects it while the request is in flight. The current one stays current. */
function stageAndClaim(
  { stored, reinvokedStatus }: ResourceChange,
  owned: OwnedSecret,
  chosen: ChosenRevision,
  now: Date,
): OwnedSecret {
  const storedID = stored?.status?.revisionID;
  const isAdopting = storedID === undefined && !reinvokedStatus;
  const confirmed = confirm(isAdopting ? markAdoption(owned, stored?.metadata.uid, now) : owned, storedID);
  const { id } = chosen.revision;
  return claim(revisionByID(owned, id) ? confirmed : stage(confirmed, chosen, now), id, now);
}

function dependantsOf({ id }: Revision, { name, services }: ResourceContext): ObjectName[] {
  const key = keyOf(name);
  return RESOURCE_KINDS.flatMap((kind) => [...services.cache.resources(kind)])
    .filter(({ status }) => status?.dependsOn?.some((used) => used.revisionID === id && keyOf(used) === key))
    .map(nameOf);
}

/** Warns of revisions that are about to be dropped while other resources were made from them. */
function warnOfDropping(dropped: readonly Revision[], context: ResourceContext): void {
  for (const revision of dropped) {
    const dependants = dependantsOf(revision, context);
    if (dependants.length === 0) continue;
    // Those in other namespaces are only counted: the requester may not be allowed to know of them.
    const local = dependants.filter(({ namespace }) => namespace === context.name.namespace);
    const list = local.slice(0, MAX_DEPENDANTS_NAMED).map(({ kind, name }) => `${kind} ${quote(name)}`);
    if (dependants.length > list.length) list.push(`${dependants.length - list.length} more`);
    const consequence = 'What was encapsulated to it or signed with it can no longer be opened or verified.';
    context.findings.warn(
      'spec.revision',
      `revision ${revision.number} is dropped, but still used by ${list.join(', ')}. ${consequence}`,
    );
  }
}
