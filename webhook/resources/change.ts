import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION } from '../../shared/api/group.ts';
import { FORCE_RENEWAL, isReady, type Resource, type Status } from '../../shared/api/status.ts';
import type { ObjectName, User } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { AdmissionRequest, Services } from '../admission/request.ts';
import type { AnyKind } from '../kinds/kind.ts';
import { isSealed } from './mutation-proof.ts';
import { checkMetadata, nameFor } from './object-meta.ts';
import { changedInputs, readSpec, type ParsedSpec } from './spec.ts';

/** What a request does to the spec. `options` is any change that leaves the result as it is. */
export type Change = 'create' | 'revision' | 'inputs' | 'options' | 'none';

/** A request for a resource, read and compared with what is stored. */
export interface ResourceChange {
  readonly kind: AnyKind;
  readonly name: ObjectName;
  readonly wish: ParsedSpec;
  readonly change: Change;
  readonly stored?: Resource | undefined;
  readonly storedWish?: ParsedSpec | undefined;
  /** The fingerprint of the result that this resource has had, before a backup perhaps. */
  readonly remembered: string | undefined;
  /** The value of the renew annotation. */
  readonly renewal: string | undefined;
  readonly forcesRenewal: boolean;
  /** The value of the touch annotation. */
  readonly touch: string | undefined;
  /** Whether the revision is above that of the result which the resource has had. Nothing else asks for a new key. */
  readonly raisesRevision: boolean;
  /** The status that we gave this very request, when we see it again because another webhook changed the object. */
  readonly firstAnswer: Status | undefined;
  /** Whose rights apply: the requester's, unless the request only asks us to look again. */
  readonly actor: User;
  readonly problems: readonly Problem[];
}

function changeBetween(before: ParsedSpec, after: ParsedSpec): Change {
  if (before.output.revision !== after.output.revision) return 'revision';
  if (changedInputs(before.inputs, after.inputs).length > 0) return 'inputs';
  return isDeepStrictEqual(before.output, after.output) ? 'none' : 'options';
}

function* checkImmutable(
  before: ParsedSpec,
  after: ParsedSpec,
  { status }: Resource,
  remembered?: string,
): Generator<Problem> {
  const { revision } = before.output;
  if (!isReady(status) && remembered === undefined) return;
  if (before.secretName !== after.secretName) {
    const was = before.secretName === undefined ? 'has no Secret' : `keeps its result in ${quote(before.secretName)}`;
    yield { field: 'spec.outputSecretName', message: `cannot change: this resource ${was}. Create another resource.` };
  }
  // A rotation that is still waiting has no result yet, so its inputs can be corrected.
  if (after.output.revision !== revision || (status?.revision ?? revision) !== revision) return;
  for (const name of changedInputs(before.inputs, after.inputs)) {
    const field = `spec.${name}`;
    if (after.problems.some((problem) => problem.field === field)) continue;
    const remedy = `Put it back, or set spec.revision to ${revision + 1} to get a new result.`;
    yield { field, message: `cannot change, because revision ${revision} was made from it. ${remedy}` };
  }
}

function* checkRenewal(kind: AnyKind, renewal: string | undefined): Generator<Problem> {
  if (renewal === undefined || kind.renewable) return;
  const field = `metadata.annotations[${ANNOTATION.renew}]`;
  yield { field, message: 'is only for certificates. Raise spec.revision to get a new result.' };
}

/** Our follow-ups touch resources. A change that another webhook adds to a touch must not be made with our rights. */
function* checkTouch(touch: string | undefined, change: Change): Generator<Problem> {
  if (touch === undefined || change === 'none') return;
  const field = `metadata.annotations[${ANNOTATION.touch}]`;
  yield { field, message: 'cannot come with a change of the spec. Remove it.' };
}

function authorOf({ status }: Resource): User {
  return { ...status?.authorClaims, username: status?.author ?? 'system:anonymous' };
}

export function readChange(
  kind: AnyKind,
  request: AdmissionRequest,
  { randomBytes, mutationProof }: Services,
): ResourceChange {
  const { object, namespace, user } = request;
  const { metadata } = object;
  const stored = request.oldObject as Resource | undefined;
  const name = { kind: object.kind, namespace, name: nameFor(metadata, randomBytes) };
  const wish = readSpec(kind, name, object.spec);
  const renewal = metadata.annotations?.[ANNOTATION.renew];
  const remembered = (stored ?? object).metadata.annotations?.[ANNOTATION.fingerprint] || undefined;
  const problems = [...checkMetadata(name.name, metadata), ...wish.problems, ...checkRenewal(kind, renewal)];
  // A backup has its resourceVersion too, and a server-side apply accepts that. But a backup gets no new Secret.
  if (!stored && remembered === undefined && metadata.resourceVersion) {
    problems.push({ field: 'metadata.resourceVersion', message: 'cannot be set on a new resource. Remove it.' });
  }
  const forcesRenewal = renewal === FORCE_RENEWAL;
  const touch = metadata.annotations?.[ANNOTATION.touch];
  const raisesRevision = wish.output.revision > (stored?.status?.revision ?? Infinity);
  const firstAnswer = isSealed(request, mutationProof) ? (object as Resource).status : undefined;
  const common = { kind, name, wish, remembered, renewal, forcesRenewal, touch, raisesRevision, firstAnswer, problems };
  if (!stored) return { ...common, change: 'create', actor: user };

  const storedWish = readSpec(kind, name, stored.spec);
  const change = changeBetween(storedWish, wish);
  problems.push(...checkImmutable(storedWish, wish, stored, remembered), ...checkTouch(touch, change));
  const actor = change === 'none' && !forcesRenewal ? authorOf(stored) : user;
  return { ...common, stored, storedWish, change, actor };
}
