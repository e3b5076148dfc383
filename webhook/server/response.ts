import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { describeProblems } from '../../shared/problems.ts';
import type { Verdict } from '../admission/request.ts';
import { refusal, type Failure } from './failure.ts';
import { patchBetween } from './patch.ts';
import { fitWarnings } from './warnings.ts';

/** The `response` of an AdmissionReview. */
export interface Response {
  uid: string;
  allowed: boolean;
  status?: Failure;
  patchType?: 'JSONPatch';
  patch?: string;
  warnings?: string[];
  auditAnnotations?: Readonly<Record<string, string>>;
}

/** A Pod that a controller makes has no name yet. */
export function displayName({ metadata }: KubeObject): string {
  return metadata.name ?? metadata.generateName ?? '';
}

/** The whole answer. The patch is base64, in which JSON.stringify would take long to find nothing to escape. */
export function reviewText({ patch, ...response }: Response): string {
  const fields = JSON.stringify(response).slice(1, -1) + (patch === undefined ? '' : `,"patch":"${patch}"`);
  return `{"apiVersion":"admission.k8s.io/v1","kind":"AdmissionReview","response":{${fields}}}`;
}

export function responseTo(uid: string, asked: KubeObject, verdict: Verdict): Response {
  const { problems, warnings, object, audit } = verdict;
  const response: Response = { uid, allowed: problems.length === 0 };
  if (warnings.length > 0) response.warnings = fitWarnings(warnings);
  if (audit) response.auditAnnotations = audit;
  if (!response.allowed) {
    response.status = refusal(describeProblems(asked.kind, displayName(asked), problems));
    return response;
  }
  const operations = object ? patchBetween(asked, object) : [];
  if (operations.length > 0) {
    response.patchType = 'JSONPatch';
    response.patch = Buffer.from(JSON.stringify(operations)).toString('base64');
  }
  return response;
}
