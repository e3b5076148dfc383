/* Writes the webhook's parts of a resource: its status, and our annotations and labels. The spec is left as it is. */
import { ANNOTATION, LABEL } from '../../shared/api/group.ts';
import { isReady, type Resource, type Status } from '../../shared/api/status.ts';
import { keyOf, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { describeProblem } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import { SETTLED_TOUCH } from '../follow-up/sync-secret.ts';
import type { ResourceChange } from './change.ts';

const MAX_ERROR = 4096;

/** Sorted, because inputs are looked up side by side, and a status must not change with the order of the answers. */
function joined(lines: readonly string[]): string {
  return Array.from(lines.toSorted().join(' ')).slice(0, MAX_ERROR).join('');
}

function withoutResult({ stored, remembered, wish }: ResourceChange, { problems, waits }: Findings): Status {
  // The revision that the resource has had stays on record, so that it is neither dropped nor taken for a stranger's.
  const restored = remembered === undefined ? undefined : wish.output.revision;
  const { revision = restored, revisionID } = stored?.status ?? {};
  const awaited = new Map(waits.flatMap(({ objects }) => objects.map((name) => [keyOf(name), name])));
  const waitingFor = [...awaited].sort(([left], [right]) => left.localeCompare(right)).map(([, name]) => name);
  const common = { revision, revisionID, ...(waitingFor.length > 0 && { waitingFor }) };
  return problems.length > 0
    ? { status: 'Failed', error: joined(problems.map(describeProblem)), ...common }
    : { status: 'Pending', error: joined(waits.map(({ reason }) => reason)), ...common };
}

function authorship({ kind, change, stored, actor, forcesRenewal }: ResourceChange, status: Status): Partial<Status> {
  const keepsAuthor = change === 'options' && !forcesRenewal && isReady(stored?.status) && isReady(status);
  const { username, ...claims } = keepsAuthor
    ? { ...stored.status?.authorClaims, username: stored.status?.author }
    : actor;
  const mayActLater = !isReady(status) || (kind.renewable && status.dependsOn !== undefined);
  const { uid, groups, extra } = claims;
  return { author: username, authorClaims: mayActLater ? { uid, groups, extra } : undefined };
}

function readyCondition(status: Status, before: Status | undefined, now: Date): NonNullable<Status['conditions']> {
  const ready = isReady(status) ? 'True' : 'False';
  const earlier = before?.conditions?.find((condition) => condition.status === ready);
  const lastTransitionTime = earlier?.lastTransitionTime ?? now.toISOString().replace(/\.\d+Z$/, 'Z');
  return [{ type: 'Ready', status: ready, reason: status.status, message: status.error ?? '', lastTransitionTime }];
}

function without(pairs: Record<string, string> = {}, keys: readonly string[]): Record<string, string> {
  return Object.fromEntries(Object.entries(pairs).filter(([key]) => !keys.includes(key)));
}

/**
 * A follow-up starts when a resource changes. So a touch changes the mark, or it could not resume one that was lost.
 * The follow-up's own touch does not, or it would start itself again for ever.
 */
function unsettledMark({ touch, stored }: ResourceChange): string {
  const resumes = touch !== undefined && touch !== SETTLED_TOUCH;
  return (resumes ? stored?.metadata.resourceVersion : stored?.metadata.annotations?.[ANNOTATION.unsettled]) ?? 'true';
}

export function setStatus(
  object: KubeObject,
  intent: ResourceChange,
  outcome: Outcome | undefined,
  findings: Findings,
  now: Date,
): Resource {
  const { kind, name, wish, stored, remembered } = intent;
  const core: Status = outcome
    ? { status: 'Success', ...outcome.status, revision: wish.output.revision }
    : withoutResult(intent, findings);
  const conditions = readyCondition(core, stored?.status, now);
  const status = { ...core, secretName: wish.secretName, ...authorship(intent, core), conditions };

  const fingerprint = status.fingerprint ?? remembered;
  const annotations = {
    ...without(object.metadata.annotations, Object.values(ANNOTATION)),
    ...(fingerprint && { [ANNOTATION.fingerprint]: fingerprint }),
    ...(outcome?.unsettled && { [ANNOTATION.unsettled]: unsettledMark(intent) }),
  };
  const labels = { ...without(object.metadata.labels, [LABEL.publishedTo]), ...kind.labels?.(status) };
  const hasLabels = object.metadata.labels !== undefined || Object.keys(labels).length > 0;
  const metadata = { ...object.metadata, name: name.name, annotations, ...(hasLabels && { labels }) };
  // The round trip drops the fields that are undefined.
  return { ...object, metadata, status: JSON.parse(JSON.stringify(status)) as Status };
}

/** The result that a resource has after a request. Where there is none, the findings say why. */
export interface Outcome {
  readonly status: Partial<Status>;
  /** For the audit log. */
  readonly action: 'made' | 'renewed' | 'reused' | 'kept';
  /** Whether the Secret has yet to follow, once the resource is stored. */
  readonly unsettled?: boolean;
}
