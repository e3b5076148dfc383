import { isQuantumKind, isResourceKind } from '../../shared/api/group.ts';
import { POD_REQUEST_KIND } from '../../shared/api/pod-request.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { KubeObject, ObjectName } from '../../shared/kubernetes/objects.ts';
import type { AdmissionRequest, Verdict } from '../admission/request.ts';
import { WORKLOAD_KINDS } from '../pods/workload.ts';
import { checkNesting, type AdmissionReviewRequest } from './decode-request.ts';
import { displayName, failureOf, fitWarnings, responseTo, type AdmissionResponse } from './encode-response.ts';
import type { Log } from './log.ts';
import type { Metrics, AdmissionOutcome, Phase } from './metrics.ts';

export interface HandlerOptions extends Readonly<Record<Phase, (request: AdmissionRequest) => Promise<Verdict>>> {
  /** Called for each resource that was allowed, so that shutdown can wait until it is stored and its follow-up has run. */
  readonly expect: (name: ObjectName) => void;
  readonly metrics: Pick<Metrics, 'admitted' | 'policyViolated'>;
  readonly log: Log;
}

/** Answers an AdmissionReview, and never throws. `timeout` is the query parameter of that name. */
export type AdmissionHandler = (
  phase: Phase,
  review: AdmissionReviewRequest,
  timeout: unknown,
) => Promise<AdmissionResponse>;

const WORKLOADS = new Set<string>(WORKLOAD_KINDS);

/** The default and the maximum of a webhook's `timeoutSeconds`. */
const DEFAULT_TIMEOUT_SECONDS = 10;
const MAX_TIMEOUT_SECONDS = 30;
/** We time out this much earlier than the API server, so that the user gets our message and not a generic one. */
export const RESPONSE_MARGIN_MS = 500;

/** `timeout` is the query parameter that the API server adds, in whole seconds such as `10s`. */
function timeLimitMs(timeout: unknown): number {
  const given = typeof timeout === 'string' && /^[1-9]\d*s$/.test(timeout) ? Number.parseInt(timeout, 10) : undefined;
  return Math.min(given ?? DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS) * 1000 - RESPONSE_MARGIN_MS;
}

/** Runs `work`. Just before the API server would time out, it rejects and aborts the signal that `work` was given. */
function withDeadline<Result>(timeout: unknown, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const milliseconds = timeLimitMs(timeout);
  const abort = new AbortController();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const message = `qubessec could not finish within ${milliseconds / 1000} seconds. Nothing is lost: try again.`;
      const error = new QubessecError('deadline', message);
      reject(error);
      abort.abort(error);
    }, milliseconds);
    void work(abort.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

/** Any Pod can call `/validate` with any kind, so unknown kinds share one label to bound the cardinality. */
function kindLabel(kind: string): string {
  return kind === 'Pod' || kind === POD_REQUEST_KIND || isQuantumKind(kind) || WORKLOADS.has(kind) ? kind : 'other';
}

function logFields(phase: Phase, { uid, namespace, user, dryRun }: AdmissionReviewRequest, object: KubeObject): object {
  const [name, username] = [displayName(object), user.username].map((text) => text.slice(0, 253));
  return { phase, uid, kind: kindLabel(object.kind), namespace, name, user: username, dryRun };
}

export function createHandler(options: HandlerOptions): AdmissionHandler {
  const { expect, metrics, log } = options;

  function decide(
    phase: Phase,
    review: AdmissionReviewRequest,
    object: KubeObject,
    timeout: unknown,
  ): Promise<Verdict> {
    checkNesting(review);
    const { oldObject, namespace, user, dryRun, fieldManager } = review;
    const request = { object, oldObject, namespace, user, dryRun, fieldManager };
    return withDeadline(timeout, (signal) => options[phase]({ ...request, signal }));
  }

  function logVerdict(
    phase: Phase,
    review: AdmissionReviewRequest,
    object: KubeObject,
    { problems, audit }: Verdict,
  ): void {
    if (problems.length > 0) {
      // Only the fields: a message quotes the user's value, which may be a key pasted in the wrong place.
      const fields = problems.slice(0, 10).map(({ field }) => field.slice(0, 200));
      log.info({ ...logFields(phase, review, object), fields }, 'Refused.');
    } else if (object.kind === POD_REQUEST_KIND && audit) {
      if (audit.policy) metrics.policyViolated(object.kind);
      log.info({ ...logFields(phase, review, object), audit }, 'Issued.');
    } else if (phase === 'mutate' && (isQuantumKind(object.kind) || audit?.policy)) {
      if (audit?.policy) metrics.policyViolated(kindLabel(object.kind));
      log.info({ ...logFields(phase, review, object), audit }, 'Allowed.');
    } else if (log.isLevelEnabled('debug')) {
      log.debug({ ...logFields(phase, review, object), audit }, 'Allowed.');
    }
  }

  function fail(phase: Phase, review: AdmissionReviewRequest, object: KubeObject, error: unknown): AdmissionResponse {
    const { uid } = review;
    const status = failureOf(error, uid);
    log[error instanceof QubessecError ? 'warn' : 'error']({ ...logFields(phase, review, object), error }, 'Failed.');
    if (!WORKLOADS.has(object.kind)) return { uid, allowed: false, status };
    // A workload is never denied, only warned about. Its Pods are checked when they are created.
    return { uid, allowed: true, warnings: fitWarnings([`qubessec did not check this template. ${status.message}`]) };
  }

  return async (phase, review, timeout) => {
    const { uid, object, namespace, dryRun } = review;
    if (!object) return { uid, allowed: true };
    const started = performance.now();
    let outcome: AdmissionOutcome = 'failed';
    try {
      const verdict = await decide(phase, review, object, timeout);
      const response = responseTo(uid, object, verdict);
      if (response.allowed && phase === 'mutate' && !dryRun && isResourceKind(object.kind)) {
        expect({ kind: object.kind, namespace, name: displayName(verdict.object ?? object) });
      }
      logVerdict(phase, review, object, verdict);
      outcome = response.allowed ? 'allowed' : 'refused';
      return response;
    } catch (error) {
      return fail(phase, review, object, error);
    } finally {
      metrics.admitted(phase, kindLabel(object.kind), outcome, (performance.now() - started) / 1000);
    }
  };
}
