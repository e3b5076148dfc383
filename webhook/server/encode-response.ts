import { SELF_TEST_FAILED } from '../../shared/crypto/selftest/state.ts';
import { QubessecError } from '../../shared/errors.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { describeProblems, describeWarning } from '../../shared/problems.ts';
import type { Verdict } from '../admission/request.ts';
import { patchBetween } from './json-patch.ts';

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
  if (warnings.length > 0) response.warnings = fitWarnings(warnings.map(describeWarning));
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

/**
 * Once a response's warnings pass 4,096 characters together, the API server cuts each to 256, and with it the remedy.
 * This leaves a little room for its own.
 */
export const MAX_WARNING_CHARACTERS = 3600;
export const MAX_WARNING = 1200;

/** The API server drops a warning that holds a control character, a line break included. */
function oneLine(warning: string): string {
  const line = warning.replace(/\p{Cc}[\p{Cc} ]*/gu, ' ');
  return line.length > MAX_WARNING ? `${line.slice(0, MAX_WARNING - 3)}...` : line;
}

/** As many whole warnings as reach the user unharmed, and a count of the rest. */
export function fitWarnings(warnings: readonly string[]): string[] {
  const lines = [...new Set(warnings.map(oneLine))];
  let length = 0;
  const shown = lines.filter((line) => (length += line.length) <= MAX_WARNING_CHARACTERS);
  return shown.length === lines.length ? shown : [...shown, `and ${lines.length - shown.length} more warnings`];
}

/** The part of a Kubernetes Status that the API server passes on to its client. */
export interface Failure {
  readonly code: number;
  readonly reason?: string;
  readonly message: string;
  /** Becomes a Retry-After header, on which kubectl and every other client of client-go tries again by itself. */
  readonly details?: { readonly retryAfterSeconds: number };
}

/** Codes of errors that say nothing of the object, and that a later try or another replica will not meet. */
const PASSING = new Set(['busy', 'not_ready', 'no_credentials', SELF_TEST_FAILED]);

/** Never 422 or a Conflict: on those `kubectl apply --force` deletes the object and creates it anew. */
export function refusal(message: string): Failure {
  return { code: 400, message };
}

function passing(message: string): Failure {
  return { code: 503, reason: 'ServiceUnavailable', message, details: { retryAfterSeconds: 1 } };
}

function failureOfCall({ status, message }: ApiError): Failure {
  const sentence = message.replace(/\.?$/, '.');
  const willPass = [0, 401, 409, 429].includes(status) || status >= 500;
  if (willPass) return passing(`${sentence} Nothing is lost: try again.`);
  return { code: 403, reason: 'Forbidden', message: `${sentence} Trying again will not help until that has changed.` };
}

/** What the client is told when admission threw. `uid` lets an operator find the log line. */
export function failureOf(error: unknown, uid: string): Failure {
  if (error instanceof ApiError) return failureOfCall(error);
  if (!(error instanceof QubessecError)) {
    const message = `qubessec met a fault of its own. Try again, and if it recurs, report its log line for request ${uid}.`;
    return { code: 503, reason: 'ServiceUnavailable', message };
  }
  const { code, message } = error;
  if (code === 'already_exists') return { code: 409, reason: 'AlreadyExists', message };
  if (code === 'deadline') return { code: 504, reason: 'Timeout', message };
  return PASSING.has(code) ? passing(message) : refusal(message);
}
