/* What a stored resource wants its Secret to look like, and the steps by which the follow-up gets it there. */
import { isDeepStrictEqual } from 'node:util';
import type { OutputSpec } from '../../shared/api/fields.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { OwnedSecret, Revision } from './ledger.ts';
import { removeOwnerReference, setOwnerReference } from './owner-reference.ts';
import { retiredBy } from './retention.ts';
import { promote, retire } from './revisions.ts';
import { hasOwnerReference } from './states.ts';
import { syncTrustBundle } from './trust-bundle.ts';

/** A stored resource, and what it asks of its Secret. */
export interface DesiredSecret {
  readonly owner: KubeObject;
  readonly revision: Revision;
  readonly output: OutputSpec;
}

export type SyncStep = (owned: OwnedSecret, desired: DesiredSecret, now: Date) => OwnedSecret;

function syncContents(owned: OwnedSecret, { revision, output }: DesiredSecret, now: Date): OwnedSecret {
  const retired = retire(promote(owned, revision, now), output.oldestRevision, now);
  const synced = applyTemplate(syncTrustBundle(owned, retired, now), output.secretTemplate);
  return output.deletionPolicy === 'Delete' ? synced : removeOwnerReference(synced);
}

function syncOwnerReference(owned: OwnedSecret, { owner, output }: DesiredSecret, now: Date): OwnedSecret {
  return output.deletionPolicy === 'Delete' ? setOwnerReference(owned, owner, now) : owned;
}

/** Each is a write of its own: some clusters refuse us the owner reference, and that must not hold up a rotation. */
export const SYNC_STEPS: readonly SyncStep[] = [syncContents, syncOwnerReference];

/** Whether the follow-up would have nothing to do. */
export function isInSync(owned: OwnedSecret, revision: Revision, output: OutputSpec): boolean {
  return (
    owned.ledger.current === revision.id &&
    revision.claimed === undefined &&
    retiredBy(owned, output.oldestRevision).length === 0 &&
    hasOwnerReference(owned.secret) === (output.deletionPolicy === 'Delete') &&
    isDeepStrictEqual(applyTemplate(owned, output.secretTemplate), owned)
  );
}

function replaceKeys(
  present: Record<string, string> = {},
  earlier: readonly string[] = [],
  wanted: Record<string, string>,
): Record<string, string> {
  return { ...Object.fromEntries(Object.entries(present).filter(([key]) => !earlier.includes(key))), ...wanted };
}

/** Sets what the template has and removes what it had. Labels and annotations that others put there stay. */
export function applyTemplate(owned: OwnedSecret, template: OutputSpec['secretTemplate']): OwnedSecret {
  const { template: earlier, ...ledger } = owned.ledger;
  if (!earlier && !template) return owned;
  const { labels = {}, annotations = {} } = template ?? {};
  const { labels: present, ...rest } = owned.secret.metadata;
  const wanted = replaceKeys(present, earlier?.labels, labels);
  const metadata = {
    ...rest,
    // The API server drops an empty map, so with one the Secret would never look as it should.
    ...(Object.keys(wanted).length > 0 && { labels: wanted }),
    annotations: replaceKeys(rest.annotations, earlier?.annotations, annotations),
  };
  const keys = { labels: Object.keys(labels).sort(), annotations: Object.keys(annotations).sort() };
  return { secret: { ...owned.secret, metadata }, ledger: { ...ledger, ...(template && { template: keys }) } };
}
