/* Step 6: sets the webhook's parts of a resource, its status and our annotations and labels. The spec is left alone. */
import { referencesIn } from '../../shared/api/fields.ts';
import { ANNOTATION, LABEL, TOUCH_AFTER_SYNC } from '../../shared/api/group.ts';
import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import { isReady, type Dependency, type Resource, type Status } from '../../shared/api/status.ts';
import { keyOf, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { describeProblem } from '../../shared/problems.ts';
import { isBlocked, type Blocked } from '../admission/findings.ts';
import type { RevisionData } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';

const MAX_ERROR_LENGTH = 4096;
const WEBHOOK_ANNOTATIONS = Object.values(ANNOTATION).filter((key) => key !== ANNOTATION.retire);

/** The result that a resource has after a request. */
export interface ResourceResult {
  readonly status: Partial<Status>;
  /** For the audit log. `reused` is a revision that the Secret had, and `kept` the one that the resource had. */
  readonly action: 'made' | 'renewed' | 'reused' | 'kept';
  /** Whether the follow-up has to update the Secret once the resource is stored. */
  readonly needsSync?: boolean;
}

export async function statusOfRevision(
  change: ResourceChange,
  { revision, entries, description }: RevisionData,
): Promise<Partial<Status>> {
  const { facts, fingerprint, id, number } = revision;
  const described = description ?? (await change.kind.describe?.(entries, change.spec.fields));
  const dependsOn = facts.dependsOn?.map((dependency) => inReferredNamespace(dependency, change));
  return { ...facts, dependsOn, fingerprint, ...described, revision: number, revisionID: id };
}

/** A Secret that was restored into another namespace still records the namespace that it was made in. */
function inReferredNamespace(dependency: Dependency, { kind, name, spec }: ResourceChange): Dependency {
  const found = referencesIn(kind.api.schema, spec.fields).find(({ field }) => field === dependency.field);
  return found ? { ...dependency, namespace: found.ref.namespace ?? name.namespace } : dependency;
}

export function setStatus(
  object: KubeObject,
  change: ResourceChange,
  result: ResourceResult | Blocked,
  now: Date,
): Resource {
  const { kind, name, spec, stored, previousFingerprint } = change;
  const revision = 'revision' in kind.api.schema.shape ? spec.output.revision : undefined;
  const core: Status = isBlocked(result)
    ? notReadyStatus(change, result)
    : { status: 'Success', ...result.status, revision: result.status.revision ?? revision };
  const conditions = conditionsOf(core, stored?.status, now);
  const status = { ...core, secretName: spec.secretName, role: spec.role, ...authorFields(change, core), conditions };

  const fingerprint = status.fingerprint ?? previousFingerprint;
  const annotations = {
    ...without(object.metadata.annotations, WEBHOOK_ANNOTATIONS),
    ...(fingerprint && { [ANNOTATION.fingerprint]: fingerprint }),
    ...(!isBlocked(result) && result.needsSync && { [ANNOTATION.unsettled]: unsettledValue(change) }),
  };
  const labels = { ...without(object.metadata.labels, [LABEL.publishedTo]), ...kind.labels?.(status) };
  const hasLabels = object.metadata.labels !== undefined || Object.keys(labels).length > 0;
  const metadata = { ...object.metadata, name: name.name, annotations, ...(hasLabels && { labels }) };
  // The round trip drops the fields that are undefined.
  return { ...object, metadata, status: JSON.parse(JSON.stringify(status)) as Status };
}

function notReadyStatus({ stored, previousFingerprint, spec }: ResourceChange, { problems, waits }: Blocked): Status {
  // The status keeps naming the last revision, so that the Secret keeps it and the resource needs no new adoption.
  // It keeps `dependsOn` too, so that what that revision was made from is not retired or pruned meanwhile.
  const restored = previousFingerprint === undefined ? undefined : spec.output.revision;
  const { revision = restored, revisionID, dependsOn, ciphertext, recipient } = stored?.status ?? {};
  // If the Secret is lost, this is the last copy of the ciphertext, from which the shared secret can be recovered.
  const recovery = revisionID !== undefined && { ciphertext, recipient };
  const awaited = new Map(waits.flatMap(({ objects }) => objects.map((name) => [keyOf(name), name])));
  const waitingFor = [...awaited].sort(([left], [right]) => left.localeCompare(right)).map(([, name]) => name);
  const common = { revision, revisionID, dependsOn, ...recovery, ...(waitingFor.length > 0 && { waitingFor }) };
  return problems.length > 0
    ? { status: 'Failed', error: errorText(problems.map(describeProblem)), ...common }
    : { status: 'Pending', error: errorText(waits.map(({ reason }) => reason)), ...common };
}

/** Sorted, because references are resolved in parallel, and a status must not change with the order of the answers. */
function errorText(lines: readonly string[]): string {
  return Array.from(lines.toSorted().join(' ')).slice(0, MAX_ERROR_LENGTH).join('');
}

/** The author's groups are recorded only while a later touch or renewal may have to check the author's permissions. */
function authorFields(change: ResourceChange, status: Status): Partial<Status> {
  const { kind, name, spec, type, stored, actor, forcesRenewal } = change;
  const keepsAuthor = type === 'options' && !forcesRenewal && isReady(stored?.status) && isReady(status);
  const { username, ...claims } = keepsAuthor
    ? { ...stored.status?.authorClaims, username: stored.status?.author }
    : actor;
  const writesLater = name.kind === SEALED_KIND && spec.secretName !== undefined;
  const mayActLater = !isReady(status) || writesLater || (kind.renewable && status.dependsOn !== undefined);
  const { uid, groups, extra } = claims;
  return { author: username, authorClaims: mayActLater ? { uid, groups, extra } : undefined };
}

/** Flux and other users of kstatus stop waiting at `Stalled`, which by their convention is absent unless it is true. */
function conditionsOf(status: Status, before: Status | undefined, now: Date): NonNullable<Status['conditions']> {
  const states = { Ready: isReady(status) ? 'True' : 'False', ...(status.status === 'Failed' && { Stalled: 'True' }) };
  return Object.entries(states).map(([type, state]) => {
    const earlier = before?.conditions?.find((condition) => condition.type === type && condition.status === state);
    const lastTransitionTime = earlier?.lastTransitionTime ?? now.toISOString().replace(/\.\d+Z$/, 'Z');
    return { type, status: state, reason: status.status, message: status.error ?? '', lastTransitionTime };
  });
}

/**
 * A touch changes the `unsettled` annotation, so that a watch event restarts a lost follow-up. The follow-up's own
 * touch leaves it as it is, or the follow-up would restart itself for ever.
 */
function unsettledValue({ touch, stored }: ResourceChange): string {
  const restarts = touch !== undefined && touch !== TOUCH_AFTER_SYNC;
  return (restarts ? stored?.metadata.resourceVersion : stored?.metadata.annotations?.[ANNOTATION.unsettled]) ?? 'true';
}

function without(pairs: Record<string, string> = {}, keys: readonly string[]): Record<string, string> {
  return Object.fromEntries(Object.entries(pairs).filter(([key]) => !keys.includes(key)));
}
