/* Step 1: parses a request, and compares it with the stored resource. */
import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION } from '../../shared/api/group.ts';
import { FORCE_RENEWAL, authorOf, isReady, type Resource, type Status } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { ObjectName, User } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { AdmissionRequest, Services } from '../admission/request.ts';
import { describeRole } from '../references/roles.ts';
import type { AnyKind } from '../kinds/kind.ts';
import { keepsRevision, withStoredRevision } from './absent-revision.ts';
import { hasValidProof } from './mutation-proof.ts';
import { checkMetadata, nameFor } from './object-meta.ts';
import { ALGORITHM_FIELDS, changedInputs, readSpec, statedAlgorithm, withRevision, type ResourceSpec } from './spec.ts';

export const RENEW_FIELD = `metadata.annotations[${ANNOTATION.renew}]`;

const FORCE_RETIREMENT = 'force';

/**
 * What a request does to the spec. `options` is any change that leaves the result as it is. A change to `Retain` alone
 * counts as `none`, so that it passes whatever state the resource is in.
 */
export type ChangeType = 'create' | 'revision' | 'inputs' | 'options' | 'none';

export interface ResourceChange {
  readonly type: ChangeType;
  readonly kind: AnyKind;
  readonly name: ObjectName;
  readonly spec: ResourceSpec;
  /** The stored resource and its spec, on an update. */
  readonly stored?: Resource | undefined;
  readonly storedSpec?: ResourceSpec | undefined;
  /** The fingerprint of the result that this resource has had. It is in an annotation, so it survives a backup. */
  readonly previousFingerprint: string | undefined;
  /** Whether `spec.revision` is above that of the stored status. Nothing else replaces a key that the resource had. */
  readonly raisesRevision: boolean;
  /** Whether the resource has no revision yet and its spec names none, so that it takes the Secret's current one. */
  readonly followsSecret: boolean;
  /** Whether `oldestRevision` may retire revisions that other resources need. */
  readonly forcesRetirement: boolean;
  /** The value of the renew annotation. */
  readonly renewal: string | undefined;
  readonly forcesRenewal: boolean;
  /** The value of the touch annotation. */
  readonly touch: string | undefined;
  /** The status in our first response, if the API server reinvokes us because another webhook changed the object. */
  readonly reinvokedStatus: Status | undefined;
  /** Whose permissions apply: the requester's, or the stored author's if the spec is unchanged. */
  readonly actor: User;
  /** The problems that the request shows by itself, with no API call. */
  readonly problems: readonly Problem[];
}

export function parseChange(kind: AnyKind, request: AdmissionRequest, services: Services): ResourceChange {
  const { object, namespace, user } = request;
  const { metadata } = object;
  const stored = request.oldObject as Resource | undefined;
  const name = { kind: object.kind, namespace, name: nameFor(metadata, services.randomBytes) };
  const storedSpec = stored && withStoredRevision(readSpec(kind, name, stored.spec), stored);
  const given = readSpec(kind, name, object.spec);
  const isRevisionKept = keepsRevision(request, given, storedSpec);
  const spec = isRevisionKept ? withRevision(given, stored?.status?.revision ?? 1) : given;
  const retirement = metadata.annotations?.[ANNOTATION.retire];
  const renewal = metadata.annotations?.[ANNOTATION.renew];
  const previousFingerprint = (stored ?? object).metadata.annotations?.[ANNOTATION.fingerprint] || undefined;
  const problems = [
    ...checkMetadata(name.name, metadata),
    ...spec.problems,
    ...checkRenewal(kind, renewal),
    ...checkRetirement(retirement),
  ];
  // The API server would refuse this after we had created the Secret. A backup may have one, as it gets no new Secret.
  if (!stored && previousFingerprint === undefined && metadata.resourceVersion) {
    problems.push({ field: 'metadata.resourceVersion', message: 'cannot be set on a new resource. Remove it.' });
  }
  const common = {
    kind,
    name,
    spec,
    previousFingerprint,
    raisesRevision: spec.output.revision > (stored?.status?.revision ?? Infinity),
    followsSecret: isRevisionKept && stored?.status?.revisionID === undefined,
    forcesRetirement: retirement === FORCE_RETIREMENT,
    renewal,
    forcesRenewal: renewal === FORCE_RENEWAL,
    touch: metadata.annotations?.[ANNOTATION.touch],
    reinvokedStatus: hasValidProof(request, services.mutationProof) ? (object as Resource).status : undefined,
    problems,
  };
  if (!stored || !storedSpec) return { ...common, type: 'create', actor: user };

  const type = changeTypeOf(storedSpec, spec);
  const forbidden =
    kind.checkUpdate?.(storedSpec.fields, spec.fields) ?? checkImmutable(storedSpec, spec, stored, previousFingerprint);
  problems.push(...forbidden, ...checkTouch(common.touch, type));
  const actor = type === 'none' && !common.forcesRenewal ? authorOf(stored) : user;
  return { ...common, stored, storedSpec, type, actor };
}

function changeTypeOf(before: ResourceSpec, after: ResourceSpec): ChangeType {
  if (before.output.revision !== after.output.revision) return 'revision';
  if (changedInputs(before, after).length > 0) return 'inputs';
  const retained =
    after.output.deletionPolicy === 'Retain' ? { ...before.output, deletionPolicy: 'Retain' } : before.output;
  return isDeepStrictEqual(retained, after.output) && before.settings === after.settings ? 'none' : 'options';
}

/** A stored resource that turns out to be impossible becomes Failed. Refusing the touch would leave it Pending. */
export function isRefused(change: ResourceChange, problems: readonly Problem[]): boolean {
  const isOnlyTouched = change.type === 'none' && change.renewal === undefined;
  return change.problems.length > 0 || (problems.length > 0 && !isOnlyTouched);
}

export function nameTaken({ kind, name }: ObjectName): QubessecError {
  const remedy = 'Use kubectl apply to change it, or choose another name.';
  return new QubessecError('already_exists', `${kind} ${quote(name)} already exists. ${remedy}`);
}

function* checkImmutable(
  before: ResourceSpec,
  after: ResourceSpec,
  { status }: Resource,
  previousFingerprint: string | undefined,
): Generator<Problem> {
  const { revision } = before.output;
  if (!isReady(status) && previousFingerprint === undefined) return;
  if (before.secretName !== after.secretName) {
    const was = before.secretName === undefined ? 'has no Secret' : `keeps its result in ${quote(before.secretName)}`;
    yield { field: 'spec.outputSecretName', message: `cannot change: this resource ${was}. Create another resource.` };
  }
  if (before.role !== after.role && after.problems.length === 0) {
    const remedy = 'Put it back, and create another resource for the other purpose.';
    yield {
      field: 'spec',
      message: `cannot turn ${describeRole(before.role)} into ${describeRole(after.role)}. ${remedy}`,
    };
    return;
  }
  // A rotation that is still waiting has no result yet, so its inputs can be corrected.
  if (after.output.revision !== revision || (status?.revision ?? revision) !== revision) return;
  // Adding or removing the name of the algorithm in use changes no key. The Secret's ledger has the last word.
  const stated = statedAlgorithm(after) ?? statedAlgorithm(before);
  const keepsAlgorithm = stated !== undefined && stated === status?.algorithm;
  for (const name of changedInputs(before, after)) {
    if (keepsAlgorithm && ALGORITHM_FIELDS.includes(name)) continue;
    const field = `spec.${name}`;
    if (after.problems.some((problem) => problem.field === field)) continue;
    const remedy = `Put it back, or set spec.revision to ${revision + 1} to get a new result.`;
    yield { field, message: `cannot change, because revision ${revision} was made from it. ${remedy}` };
  }
}

function* checkRenewal(kind: AnyKind, renewal: string | undefined): Generator<Problem> {
  if (renewal === undefined || kind.renewable) return;
  yield { field: RENEW_FIELD, message: 'is only for certificates. Raise spec.revision to get a new result.' };
}

function* checkRetirement(value: string | undefined): Generator<Problem> {
  if (value === undefined || value === FORCE_RETIREMENT) return;
  const field = `metadata.annotations[${ANNOTATION.retire}]`;
  yield { field, message: `${quote(value)} is not allowed. Set it to ${FORCE_RETIREMENT}, or remove it.` };
}

/** Follow-ups touch resources as the webhook's service account. Another webhook's change must not run as that user. */
function* checkTouch(touch: string | undefined, type: ChangeType): Generator<Problem> {
  if (touch === undefined || type === 'none') return;
  const field = `metadata.annotations[${ANNOTATION.touch}]`;
  yield { field, message: 'cannot come with a change of the spec. Remove it.' };
}
