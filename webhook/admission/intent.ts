import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION } from '../../shared/api/group.ts';
import { FORCE_RENEWAL } from '../../shared/api/renewal.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import type { Metadata, ObjectName, User } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { AnyKind } from '../kinds/kind.ts';
import { changedInputs } from './input-digest.ts';
import { checkMetadata, nameFor } from './metadata.ts';
import type { AdmissionRequest, Services } from './request.ts';
import { isSealed } from './seal.ts';
import { readWish, type Wish } from './wish.ts';

/** What a request does to the spec. `options` is any change that leaves the result as it is. */
export type Change = 'create' | 'revision' | 'inputs' | 'options' | 'none';

/** A request for a resource, read and compared with what is stored. */
export interface Intent {
  readonly kind: AnyKind;
  readonly name: ObjectName;
  readonly metadata: Metadata;
  readonly wish: Wish;
  readonly change: Change;
  readonly stored?: Resource | undefined;
  readonly storedWish?: Wish | undefined;
  /** The fingerprint of the result that this resource has had, before a backup perhaps. */
  readonly remembered: string | undefined;
  /** The value of the renew annotation. */
  readonly renewal: string | undefined;
  readonly forcesRenewal: boolean;
  /** Set for a create that we have admitted already, and see again because another webhook changed it. */
  readonly isReinvoked?: boolean;
  /** Whose rights apply: the requester's, unless the request only asks us to look again. */
  readonly actor: User;
  readonly problems: readonly Problem[];
}

function changeBetween(before: Wish, after: Wish): Change {
  if (before.output.revision !== after.output.revision) return 'revision';
  if (changedInputs(before.inputs, after.inputs).length > 0) return 'inputs';
  return isDeepStrictEqual(before.output, after.output) ? 'none' : 'options';
}

function* checkImmutable(before: Wish, after: Wish, { status }: Resource, remembered?: string): Generator<Problem> {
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

function authorOf({ status }: Resource): User {
  return { ...status?.authorClaims, username: status?.author ?? 'system:anonymous' };
}

export function readIntent(kind: AnyKind, request: AdmissionRequest, { randomBytes, prover }: Services): Intent {
  const { object, namespace, user } = request;
  const { metadata } = object;
  const stored = request.oldObject as Resource | undefined;
  const name = { kind: object.kind, namespace, name: nameFor(metadata, randomBytes) };
  const wish = readWish(kind, name, object.spec);
  const renewal = metadata.annotations?.[ANNOTATION.renew];
  const remembered = (stored ?? object).metadata.annotations?.[ANNOTATION.fingerprint] || undefined;
  const problems = [...checkMetadata(name.name, metadata), ...wish.problems, ...checkRenewal(kind, renewal)];
  const forcesRenewal = renewal === FORCE_RENEWAL;
  const common = { kind, name, metadata, wish, remembered, renewal, forcesRenewal, problems };
  if (!stored) return { ...common, change: 'create', actor: user, isReinvoked: isSealed(request, prover) };

  const storedWish = readWish(kind, name, stored.spec);
  const change = changeBetween(storedWish, wish);
  problems.push(...checkImmutable(storedWish, wish, stored, remembered));
  const actor = change === 'none' && !forcesRenewal ? authorOf(stored) : user;
  return { ...common, stored, storedWish, change, actor };
}
