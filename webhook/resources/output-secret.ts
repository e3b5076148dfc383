/* Step 2 for the output: whether a resource may use its Secret, and whether the user may change it in this way. */
import { isReady } from '../../shared/api/status.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { blockedBy, isBlocked, refusal, waitFor, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { authorizeSecret, type Authorization } from '../references/authorize.ts';
import { describeRole } from '../references/roles.ts';
import {
  LEDGER_ANNOTATION,
  OWNER_ANNOTATION,
  isMadeFor,
  ownerMark,
  ownerOf,
  readLedger,
  revisionByID,
  type OwnedSecret,
  type Revision,
} from '../secrets/ledger.ts';
import { retiredBy } from '../secrets/retention.ts';
import { isPendingGC } from '../secrets/states.ts';
import type { ResourceChange } from './change.ts';

export const OUTPUT_FIELD = 'spec.outputSecretName';
export const OLDEST_FIELD = 'spec.oldestRevision';

/** The Secret that a resource may write. */
export interface OutputSecret {
  readonly name: string;
  /** Undefined if it has to be created. */
  readonly existing: OwnedSecret | undefined;
}

export async function resolveOutputSecret(
  change: ResourceChange,
  name: string,
  secret: Secret | undefined,
  context: ResourceContext,
): Promise<OutputSecret | Blocked> {
  if (!secret) return resolveAbsentSecret(change, name, context);
  const { namespace } = change.name;
  const it = `Secret ${quote(name)}`;
  if (!isMadeFor(secret, change.name)) return refusal(OUTPUT_FIELD, describeForeignSecret(secret, change));
  if (isPendingGC(secret, change.stored?.metadata.uid)) {
    const reason = `waiting for ${it} to go: it belongs to an earlier resource of this name that had deletionPolicy Delete.`;
    return waitFor([{ kind: 'Secret', namespace, name }], `${OUTPUT_FIELD}: ${reason}`);
  }
  const existing = readLedger(secret);
  if (!existing) {
    const remedy = 'Restore the Secret from a backup, or upgrade qubessec if a later version wrote it.';
    return refusal(OUTPUT_FIELD, `the annotation ${LEDGER_ANNOTATION} of ${it} cannot be read. ${remedy}`);
  }
  const retires = raisesOldestRevision(change) || newlyRetired(change, existing).length > 0;
  const authorization = await authorize(context, name, { get: needsPermission(change, existing), update: retires });
  if (isBlocked(authorization)) return authorization;

  const { role, settings } = existing.ledger;
  if (!isReady(change.stored?.status) && settings !== undefined && change.spec.settings === undefined) {
    context.findings.warn('spec', `lacks the settings that ${it} had, so they are removed: ${settings}`);
  }
  if (role === change.spec.role || change.problems.length > 0) return { name, existing };
  const remedy = 'Give the spec that it was made from, or choose another name to get a new key.';
  const mismatch = `holds ${describeRole(role)}, which cannot become ${describeRole(change.spec.role)}`;
  return refusal(OUTPUT_FIELD, `${it} ${mismatch}. ${remedy}`);
}

/** A Secret of another resource of the same kind may be what a renamed resource left. Another name would lose its key. */
function describeForeignSecret(secret: Secret, { name }: ResourceChange): string {
  const cause = `Secret ${quote(secret.metadata.name)} exists and was not made for this resource.`;
  if (ownerOf(secret)?.kind !== name.kind) return `${cause} Choose another name.`;
  const annotate = `kubectl -n ${name.namespace} annotate secret ${secret.metadata.name ?? ''} --overwrite ${OWNER_ANNOTATION}=${ownerMark(name)}`;
  const rename = `To keep the key of a resource that you are renaming, give the old one deletionPolicy Retain, delete it, and run: ${annotate}`;
  return `${cause} Choose another name only if you want a new key. ${rename}`;
}

/** A resource that has had a key, as one from a backup has, waits for its Secret. It gets no new key unasked. */
async function resolveAbsentSecret(
  change: ResourceChange,
  name: string,
  context: ResourceContext,
): Promise<OutputSecret | Blocked> {
  const { type, previousFingerprint, raisesRevision } = change;
  if (previousFingerprint === undefined) return { name, existing: undefined };
  // A change of the spec would apply to the Secret once it is restored, so it needs permission now.
  const get = raisesRevision ? changesSettings(change) : type !== 'create' && type !== 'none';
  const authorization = await authorize(context, name, { get, update: raisesOldestRevision(change) });
  const it = `Secret ${quote(name)}`;
  if (raisesRevision) {
    const loss = `so the new one lacks the key with fingerprint ${quote(previousFingerprint)} and every other revision`;
    context.findings.warn('spec.revision', `${it} is gone, ${loss}. Keep any backup of it.`);
    return isBlocked(authorization) ? authorization : { name, existing: undefined };
  }
  const reason = `waiting for ${it}, which held the key with fingerprint ${quote(previousFingerprint)}.`;
  const remedy = 'Restore it, or raise spec.revision to get a new key.';
  const awaited = { ...change.name, kind: 'Secret', name };
  return blockedBy(authorization, waitFor([awaited], `${OUTPUT_FIELD}: ${reason} ${remedy}`));
}

async function authorize(
  context: ResourceContext,
  name: string,
  { get, update }: { get: boolean; update: boolean },
): Promise<Authorization> {
  const { namespace } = context.name;
  const denied = blockedBy(
    ...(await Promise.all([
      (get || update) && authorizeSecret(context, OUTPUT_FIELD, namespace, name),
      update && authorizeSecret(context, OLDEST_FIELD, namespace, name, 'update'),
    ])),
  );
  return denied.isRefusal ? denied : 'allowed';
}

function changesSettings({ spec, storedSpec }: ResourceChange): boolean {
  if (!storedSpec) return false;
  return spec.settings !== storedSpec.settings || spec.output.oldestRevision !== storedSpec.output.oldestRevision;
}

function raisesOldestRevision({ spec, storedSpec }: ResourceChange): boolean {
  return storedSpec !== undefined && (spec.output.oldestRevision ?? 1) > (storedSpec.output.oldestRevision ?? 1);
}

/** The revisions that this request retires. The follow-up acts on the `oldestRevision` of a Ready resource only. */
export function newlyRetired({ spec, stored, storedSpec }: ResourceChange, owned: OwnedSecret): Revision[] {
  // What was authorised for one Secret does not hold for another that has been restored in its place.
  const isAuthorised = isReady(stored?.status) && revisionByID(owned, stored.status.revisionID) !== undefined;
  const already = isAuthorised ? retiredBy(owned, storedSpec?.output.oldestRevision) : [];
  return retiredBy(owned, spec.output.oldestRevision).filter((revision) => !already.includes(revision));
}

/**
 * Adopting or changing an existing Secret needs permission to read it. Two cases give nobody anything new: a resource
 * that only keeps the revision it has, and a user who made all that is in it, as when a failed request is sent again.
 * Other settings always need it, whether they come as an update or with a resource that is created anew.
 */
function needsPermission(change: ResourceChange, { ledger }: OwnedSecret): boolean {
  const { type, spec, stored, actor, forcesRenewal } = change;
  const hasItsRevision = ledger.revisions.some(({ id }) => id === stored?.status?.revisionID);
  if (hasItsRevision && type === 'none' && !forcesRenewal) return false;
  if (changesSettings(change) || (!hasItsRevision && spec.settings !== ledger.settings)) return true;
  return ledger.revisions.some(({ author }) => author !== actor.username);
}
