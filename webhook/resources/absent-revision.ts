/*
 * What a spec without `revision` asks for. Most manifests have none, and `qubessec rotate` raises it only in the
 * cluster. So creating or replacing the resource from such a manifest must not bring the first key back.
 */
import type { Resource } from '../../shared/api/status.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import type { AdmissionRequest } from '../admission/request.ts';
import { withRevision, type ResourceSpec } from './spec.ts';

/** The field manager of `kubectl replace`. */
const REPLACE = 'kubectl-replace';

/** A stored spec without `revision` stands for the revision in its status. */
export function withStoredRevision(spec: ResourceSpec, { status }: Resource): ResourceSpec {
  return spec.hasRevision ? spec : withRevision(spec, status?.revision ?? 1);
}

/** Whether the spec stands for a revision that release 0.1.0, which takes an absent field for 1, would roll back. */
export function impliesRevision({ hasRevision }: ResourceSpec, revision: number): boolean {
  return !hasRevision && revision > 1;
}

function managesRevision({ metadata }: Resource, fieldManager: string): boolean {
  return (metadata.managedFields ?? []).some(({ manager, fieldsV1 }) => {
    const spec = isRecord(fieldsV1) ? fieldsV1['f:spec'] : undefined;
    return manager === fieldManager && isRecord(spec) && 'f:revision' in spec;
  });
}

/**
 * Whether the request leaves the revision as it is by not naming one. Any other removal of the field goes back to
 * revision 1: that is how `helm rollback` and a Git revert undo a rotation.
 */
export function keepsRevision(
  { oldObject, fieldManager }: AdmissionRequest,
  spec: ResourceSpec,
  storedSpec: ResourceSpec | undefined,
): boolean {
  if (spec.hasRevision) return false;
  if (!storedSpec?.hasRevision) return true;
  return fieldManager === REPLACE && !managesRevision(oldObject as Resource, REPLACE);
}
