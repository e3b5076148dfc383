import { isQuantumKind, isResourceKind } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import type { KubeObject, ObjectName } from '../../shared/kubernetes/objects.ts';
import type { AdmissionRequest, Verdict } from '../admission/request.ts';
import { WORKLOAD_KINDS } from '../pods/workload.ts';
import { checkNesting, type Review } from './decode-request.ts';
import { displayName, failureOf, fitWarnings, responseTo, type Response } from './encode-response.ts';
import type { Log } from './log.ts';
import type { Metrics, Outcome, Phase } from './metrics.ts';

export interface ReviewerOptions extends Readonly<Record<Phase, (request: AdmissionRequest) => Promise<Verdict>>> {
  /** Told of each resource that the API server is about to store. */
  readonly expect: (name: ObjectName) => void;
  readonly metrics: Pick<Metrics, 'admitted' | 'breached'>;
  readonly log: Log;
}

/** Answers a review, whatever happens. `timeout` is the query parameter of that name. */
export type Reviewer = (phase: Phase, review: Review, timeout: unknown) => Promise<Response>;

const WORKLOADS = new Set<string>(WORKLOAD_KINDS);

/** Callers of the public path choose the kind, and must not be able to add series to the metrics. */
function kindLabel(kind: string): string {
  return kind === 'Pod' || isQuantumKind(kind) || WORKLOADS.has(kind) ? kind : 'other';
}

function subjectOf(phase: Phase, { uid, namespace, user, dryRun }: Review, object: KubeObject): object {
  const [name, username] = [displayName(object), user.username].map((text) => text.slice(0, 253));
  return { phase, uid, kind: kindLabel(object.kind), namespace, name, user: username, dryRun };
}

export function createReviewer(options: ReviewerOptions): Reviewer {
  const { expect, metrics, log } = options;

  function decide(phase: Phase, review: Review, object: KubeObject, timeout: unknown): Promise<Verdict> {
    checkNesting(review);
    const { oldObject, namespace, user, dryRun } = review;
    const request = { object, oldObject, namespace, user, dryRun };
    // A Pod needs no slow work, and each call that it may make has its own deadline, so it is spared the timer.
    if (object.kind === 'Pod') return options[phase](request);
    return withDeadline(timeout, (signal) => options[phase]({ ...request, signal }));
  }

  function record(phase: Phase, review: Review, object: KubeObject, { problems, audit }: Verdict): void {
    if (problems.length > 0) {
      // Only the fields: a message quotes the user's value, which may be a key pasted in the wrong place.
      const fields = problems.slice(0, 10).map(({ field }) => field.slice(0, 200));
      log.info({ ...subjectOf(phase, review, object), fields }, 'Refused.');
    } else if (phase === 'mutate' && (isQuantumKind(object.kind) || audit?.policy)) {
      if (audit?.policy) metrics.breached(kindLabel(object.kind));
      log.info({ ...subjectOf(phase, review, object), audit }, 'Allowed.');
    } else if (log.isLevelEnabled('debug')) {
      log.debug({ ...subjectOf(phase, review, object), audit }, 'Allowed.');
    }
  }

  function fail(phase: Phase, review: Review, object: KubeObject, error: unknown): Response {
    const { uid } = review;
    const status = failureOf(error, uid);
    log[error instanceof QubessecError ? 'warn' : 'error']({ ...subjectOf(phase, review, object), error }, 'Failed.');
    if (!WORKLOADS.has(object.kind)) return { uid, allowed: false, status };
    // A template only ever gets advice. Its Pods are judged when they are made.
    return { uid, allowed: true, warnings: fitWarnings([`qubessec did not check this template. ${status.message}`]) };
  }

  return async (phase, review, timeout) => {
    const { uid, object, namespace, dryRun } = review;
    if (!object) return { uid, allowed: true };
    const started = performance.now();
    let outcome: Outcome = 'failed';
    try {
      const verdict = await decide(phase, review, object, timeout);
      const response = responseTo(uid, object, verdict);
      if (response.allowed && phase === 'mutate' && !dryRun && isResourceKind(object.kind)) {
        expect({ kind: object.kind, namespace, name: displayName(verdict.object ?? object) });
      }
      record(phase, review, object, verdict);
      outcome = response.allowed ? 'allowed' : 'refused';
      return response;
    } catch (error) {
      return fail(phase, review, object, error);
    } finally {
      metrics.admitted(phase, kindLabel(object.kind), outcome, (performance.now() - started) / 1000);
    }
  };
}

/** What the API server allows a webhook by default, and at most. */
const DEFAULT_SECONDS = 10;
const MAX_SECONDS = 30;
/** An answer that comes too late is ignored, and the user would not learn why their request failed. */
export const ANSWER_MARGIN_MS = 500;

/** `timeout` is the query parameter that the API server adds, in whole seconds such as `10s`. */
function allowanceMs(timeout: unknown): number {
  const given = typeof timeout === 'string' && /^[1-9]\d*s$/.test(timeout) ? Number.parseInt(timeout, 10) : undefined;
  return Math.min(given ?? DEFAULT_SECONDS, MAX_SECONDS) * 1000 - ANSWER_MARGIN_MS;
}

/** Settles as the work does, or fails just before the API server would stop waiting and tells the work to stop. */
export function withDeadline<Result>(
  timeout: unknown,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const milliseconds = allowanceMs(timeout);
  const overdue = new AbortController();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const message = `qubessec could not finish within ${milliseconds / 1000} seconds. Nothing is lost: try again.`;
      const error = new QubessecError('deadline', message);
      reject(error);
      overdue.abort(error);
    }, milliseconds);
    void work(overdue.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
