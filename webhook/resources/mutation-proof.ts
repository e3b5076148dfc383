/*
 * The API server ignores a failed call to the mutating webhook, because reporting it would show the secret path. So
 * the mutating webhook signs what it returns, and the validating one refuses a resource without a valid proof.
 */
import canonicalize from 'canonicalize';
import { ANNOTATION, PREFIX } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { MutationProof } from '../admission/proof.ts';
import type { AdmissionRequest, Verdict } from '../admission/request.ts';
import type { AnyKind } from '../kinds/kind.ts';

const NOT_MUTATED =
  'the mutating webhook of qubessec did not process this resource: it was unreachable or too slow, or another ' +
  'webhook changed the resource after it. Nothing is lost; try again. If this lasts, run "qubessec check".';

function withOurPrefix(pairs: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(pairs).filter(([key]) => key.startsWith(PREFIX) && key !== ANNOTATION.proof),
  );
}

/** The parts of a resource that the proof covers. */
function contentOf({ kind, metadata, spec, status }: KubeObject): object {
  return {
    kind,
    name: metadata.name,
    spec,
    status,
    labels: withOurPrefix(metadata.labels),
    annotations: withOurPrefix(metadata.annotations),
  };
}

/** A proof fits one user and one stored version. A dry run creates no Secret, so its proof fits no real request. */
function claimsOf(object: KubeObject, { namespace, user, dryRun, oldObject }: AdmissionRequest): object {
  const { uid, resourceVersion } = oldObject?.metadata ?? {};
  return { content: contentOf(object), namespace, user: user.username, dryRun, uid, resourceVersion };
}

/**
 * All that a user can set in the metadata counts. While mutation is failing, a publisher could otherwise have another's
 * resource deleted, by an owner or by a label that a GitOps tool prunes by.
 */
function isUnchanged(object: KubeObject, oldObject: KubeObject | undefined): oldObject is KubeObject {
  const stateOf = (each: KubeObject): string | undefined => {
    const { labels = {}, annotations = {}, ownerReferences = [], finalizers = [] } = each.metadata;
    const { [ANNOTATION.proof]: _proof, ...others } = annotations;
    return canonicalize([contentOf(each), labels, others, ownerReferences, finalizers]);
  };
  return oldObject !== undefined && stateOf(object) === stateOf(oldObject);
}

/** An unchanged resource keeps its proof, so that applying it again writes nothing and shows no difference. */
export function signResource(object: KubeObject, request: AdmissionRequest, mutationProof: MutationProof): KubeObject {
  const { oldObject } = request;
  const kept = isUnchanged(object, oldObject) ? oldObject.metadata.annotations?.[ANNOTATION.proof] : undefined;
  const annotations = {
    ...object.metadata.annotations,
    [ANNOTATION.proof]: kept ?? mutationProof.sign(claimsOf(object, request)),
  };
  return { ...object, metadata: { ...object.metadata, annotations } };
}

/** Whether the mutating webhook has returned this very object for this request. */
export function hasValidProof(request: AdmissionRequest, mutationProof: MutationProof): boolean {
  const { object } = request;
  return mutationProof.verify(claimsOf(object, request), object.metadata.annotations?.[ANNOTATION.proof]);
}

export function validateResource(kind: AnyKind, request: AdmissionRequest, mutationProof: MutationProof): Verdict {
  const isProven = isUnchanged(request.object, request.oldObject) || hasValidProof(request, mutationProof);
  if (!isProven) return { problems: [{ field: 'status', message: NOT_MUTATED }], warnings: [] };
  return { problems: kind.validate?.(request.object as Resource) ?? [], warnings: [] };
}
