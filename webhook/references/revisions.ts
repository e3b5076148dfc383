/*
 * Reads the revisions of a referenced resource from its Secret, for resources and Pods alike. It uses the webhook's own
 * permissions, so the caller must have authorised what it goes on to use.
 */
import type { Status } from '../../shared/api/status.ts';
import { isRecord, type ObjectName, type Secret } from '../../shared/kubernetes/objects.ts';
import type { WipeList } from '../admission/resource-context.ts';
import type { Services } from '../admission/request.ts';
import type { Cluster } from '../cluster/cluster.ts';
import {
  isMadeFor,
  readEntries,
  readLedger,
  revisionByID,
  type Entries,
  type OwnedSecret,
  type Revision,
} from '../secrets/ledger.ts';

/** A revision whose data is what the ledger says. */
export interface IntactRevision {
  readonly revision: Revision;
  readonly entries: Entries;
}

export interface FoundRevisions {
  readonly state: 'found';
  readonly owned: OwnedSecret;
  /** The revision that the resource's status names. Just after a rotation, the Secret's current one is still the old. */
  readonly current: IntactRevision;
  /** The kept revisions, the most recently current first. Those that have been edited or retired are left out. */
  earlier(): IntactRevision[];
  /**
   * The other revisions of a key pair that have this recipient. A staged one counts: it opens only what was sent to it,
   * and nothing is sent to a key before its resource is stored.
   */
  forRecipient(recipient: string): IntactRevision[];
}

/** `lacking` is a Secret that is not the resource's, is an older backup, or has been edited. */
export type RevisionLookup = FoundRevisions | { readonly state: 'missing' | 'lacking' };

export interface RevisionOwner {
  readonly name: ObjectName;
  readonly status: Status;
  readonly resource: { readonly spec?: unknown };
  readonly secretAhead?: SecretAhead | undefined;
}

/** A resource's Secret, read while the resource itself was. Undefined if that was not done, or failed. */
export type SecretAhead = Promise<Secret | undefined>;

/**
 * Starts to read the Secret that the cache names for one of these resources, which saves a round trip once the resource
 * has been read. It does so only if `isUsable` says that this request could go on to use the Secret.
 */
export async function readSecretAhead(
  names: readonly ObjectName[],
  { cache, cluster }: Pick<Services, 'cache' | 'cluster'>,
  isUsable: (secretName: string | undefined) => Promise<boolean> | boolean,
): SecretAhead {
  const [owner] = names.flatMap((name) => {
    const secretName = cache.resource(name)?.status?.secretName;
    return secretName === undefined ? [] : [{ ...name, secretName }];
  });
  try {
    // Asked even if there is no Secret, so that the time of a refusal does not show whether the resource exists.
    const mayRead = await isUsable(owner?.secretName);
    return owner && mayRead ? await cluster.getSecret(owner.namespace, owner.secretName) : undefined;
  } catch {
    // If the Secret is needed, it is read again, and that reports the failure.
    return undefined;
  }
}

export async function lookUpRevisions(
  owner: RevisionOwner,
  cluster: Cluster,
  wipeList: WipeList,
): Promise<RevisionLookup> {
  const { name, status } = owner;
  const secretName = status.secretName ?? name.name;
  const ahead = await owner.secretAhead;
  const found = ahead?.metadata.name === secretName ? revisionsIn(ahead, owner, wipeList) : undefined;
  // A Secret that was read before its resource lacks the revision of a rotation that came in between.
  if (found?.state === 'found') return found;
  return revisionsIn(await cluster.getSecret(name.namespace, secretName), owner, wipeList);
}

function revisionsIn(
  secret: Secret | undefined,
  { name, status, resource: { spec } }: RevisionOwner,
  wipeList: WipeList,
): RevisionLookup {
  if (!secret) return { state: 'missing' };
  const owned = isMadeFor(secret, name) ? readLedger(secret) : undefined;
  if (!owned || owned.ledger.role !== status.role) return { state: 'lacking' };
  const readIfIntact = (revision: Revision): IntactRevision[] => {
    const entries = readEntries(owned, revision);
    return entries ? [{ revision, entries: wipeList.addEntries(entries) }] : [];
  };

  const named = revisionByID(owned, status.revisionID);
  const [current] = named ? readIfIntact(named) : [];
  if (!current) return { state: 'lacking' };
  // A retired revision stays in the Secret until the follow-up has run, and comes back with an older backup.
  const oldest = isRecord(spec) && typeof spec.oldestRevision === 'number' ? spec.oldestRevision : 1;
  const others = owned.ledger.revisions.filter((revision) => revision !== named && revision.number >= oldest);
  return {
    state: 'found',
    owned,
    current,
    earlier: () => others.filter(({ staged }) => !staged).flatMap(readIfIntact),
    forRecipient: (recipient) =>
      others.filter(({ fingerprint }) => recipient.startsWith(fingerprint)).flatMap(readIfIntact),
  };
}
