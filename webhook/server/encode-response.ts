import { QubessecError } from '../../shared/errors.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { describeProblems, describeWarning } from '../../shared/problems.ts';
import { isRetryable } from '../../shared/retry.ts';
import type { Verdict } from '../admission/request.ts';
import { patchBetween } from './json-patch.ts';

/**
 * Once a response's warnings pass 4,096 characters in total, the API server cuts each to 256, which would lose the
 * remedies. This limit leaves a little room for the API server's own warnings.
 */
export const MAX_TOTAL_WARNING_LENGTH = 3600;
export const MAX_WARNING_LENGTH = 1200;

/** The part of a Kubernetes Status that the API server passes on to its client. */
interface FailureStatus {
  readonly code: number;
  readonly reason?: string;
  readonly message: string;
  /** Becomes a Retry-After header, which makes kubectl and every other client-go program retry by itself. */
  readonly details?: { readonly retryAfterSeconds: number };
}

/** The `response` of an AdmissionReview. */
export interface AdmissionResponse {
  uid: string;
  allowed: boolean;
  status?: FailureStatus;
  patchType?: 'JSONPatch';
  patch?: string;
  warnings?: string[];
  auditAnnotations?: Readonly<Record<string, string>>;
}

/** The API server drops a warning that holds a control character, a line break included. */
function oneLine(warning: string): string {
  const line = warning.replace(/\p{Cc}[\p{Cc} ]*/gu, ' ');
  return line.length > MAX_WARNING_LENGTH ? `${line.slice(0, MAX_WARNING_LENGTH - 3)}...` : line;
}

/** As many warnings as the API server will pass on without cutting them, and a count of the rest. */
export function fitWarnings(warnings: readonly string[]): string[] {
  const lines = [...new Set(warnings.map(oneLine))];
  let length = 0;
  const shown = lines.filter((line) => (length += line.length) <= MAX_TOTAL_WARNING_LENGTH);
  return shown.length === lines.length ? shown : [...shown, `and ${lines.length - shown.length} more warnings`];
}

/** Never 422 or a Conflict: on those, `kubectl apply --force` deletes the object and creates it again. */
function denied(message: string): FailureStatus {
  return { code: 400, message };
}

function retryLater(message: string): FailureStatus {
  return { code: 503, reason: 'ServiceUnavailable', message, details: { retryAfterSeconds: 1 } };
}

/** For a failure of one of the webhook's own calls to the API server. */
function failureOfApiCall({ status, message }: ApiError): FailureStatus {
  const sentence = message.replace(/\.?$/, '.');
  const isTemporary = [0, 401, 409, 429].includes(status) || status >= 500;
  if (isTemporary) return retryLater(`${sentence} Nothing is lost: try again.`);
  return { code: 403, reason: 'Forbidden', message: `${sentence} Trying again will not help until that has changed.` };
}

/** What the client is told when admission threw. `uid` lets an operator find the log line. */
export function failureOf(error: unknown, uid: string): FailureStatus {
  if (error instanceof ApiError) return failureOfApiCall(error);
  if (!(error instanceof QubessecError)) {
    const message = `qubessec met a fault of its own. Try again, and if it recurs, report its log line for request ${uid}.`;
    return { code: 503, reason: 'ServiceUnavailable', message };
  }
  const { code, message } = error;
  if (code === 'already_exists') return { code: 409, reason: 'AlreadyExists', message };
  if (code === 'deadline') return { code: 504, reason: 'Timeout', message };
  return isRetryable(error) ? retryLater(message) : denied(message);
}

/** A Pod that a controller creates has no name yet, only a `generateName`. */
export function displayName({ metadata }: KubeObject): string {
  return metadata.name ?? metadata.generateName ?? '';
}

/** A controller reports a refused Pod in an event, of which `kubectl get events` shows only the first line. */
function refusalOf(requested: KubeObject, problems: Verdict['problems']): string {
  const text = describeProblems(requested.kind, displayName(requested), problems);
  return requested.kind === 'Pod' ? text.replace(/\n +/, ' ') : text;
}

/** Turns a verdict into a denial, or into an approval with the JSON Patch for any mutation. */
export function responseTo(uid: string, requested: KubeObject, verdict: Verdict): AdmissionResponse {
  const { problems, warnings, object, audit } = verdict;
  const response: AdmissionResponse = { uid, allowed: problems.length === 0 };
  if (warnings.length > 0) response.warnings = fitWarnings(warnings.map(describeWarning));
  if (audit) response.auditAnnotations = audit;
  if (!response.allowed) {
    response.status = denied(refusalOf(requested, problems));
    return response;
  }
  const operations = object ? patchBetween(requested, object) : [];
  if (operations.length > 0) {
    response.patchType = 'JSONPatch';
    response.patch = Buffer.from(JSON.stringify(operations)).toString('base64');
  }
  return response;
}
