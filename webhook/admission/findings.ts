/*
 * How checks report. A check after which the work can go on adds to `Findings`, so that one refusal lists every
 * problem. A step that cannot produce its value returns `Blocked`, which says why.
 */
import { QubessecError } from '../../shared/errors.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Problem, Warning } from '../../shared/problems.ts';
import { isRetryable } from '../../shared/retry.ts';

/** Something that does not exist or is not ready yet. When any of `objects` arrives, admission runs again. */
export interface Wait {
  readonly objects: readonly ObjectName[];
  readonly reason: string;
}

type FindingLists = { readonly [List in 'problems' | 'warnings' | 'waits' | 'audit']?: Readonly<Findings[List]> };

/** Collects what the checks of one resource, Pod or policy find. */
export class Findings {
  readonly problems: Problem[] = [];
  readonly warnings: Warning[] = [];
  readonly waits: Wait[] = [];
  /** Violations of policies that are not enforced, for the audit log. */
  readonly audit: string[] = [];

  /** Whether there is no problem and nothing to wait for. */
  get isClear(): boolean {
    return this.problems.length === 0 && this.waits.length === 0;
  }

  refuse(field: string, message: string): void {
    this.problems.push({ field, message });
  }

  warn(field: string, message: string): void {
    this.warnings.push({ field, message });
  }

  add({ problems = [], warnings = [], waits = [], audit = [] }: FindingLists): void {
    this.problems.push(...problems);
    this.warnings.push(...warnings);
    this.waits.push(...waits);
    this.audit.push(...audit);
  }
}

/** Why a step has no value. With a problem the request is refused. With only waits the resource is Pending. */
export class Blocked {
  readonly problems: readonly Problem[];
  readonly waits: readonly Wait[];

  constructor({ problems = [], waits = [] }: Pick<FindingLists, 'problems' | 'waits'>) {
    this.problems = problems;
    this.waits = waits;
  }

  get isRefusal(): boolean {
    return this.problems.length > 0;
  }
}

/** A field that the step needs is missing or invalid. Parsing has reported that, so this adds no reason of its own. */
export const INVALID_SPEC = new Blocked({});

export function refusal(field: string, message: string): Blocked {
  return new Blocked({ problems: [{ field, message }] });
}

export function waitFor(objects: readonly ObjectName[], reason: string): Blocked {
  return new Blocked({ waits: [{ objects, reason }] });
}

export function isBlocked(value: unknown): value is Blocked {
  return value instanceof Blocked;
}

/** Merges the reasons of those results that are blocked. */
export function blockedBy(...results: unknown[]): Blocked {
  const blocked = results.filter(isBlocked);
  return new Blocked({
    problems: blocked.flatMap(({ problems }) => problems),
    waits: blocked.flatMap(({ waits }) => waits),
  });
}

/** Runs a step that throws on bad input, and turns that error into a refusal of the field. Other errors pass. */
export async function catchAsRefusal<Value>(
  field: string,
  step: () => Value | Promise<Value>,
): Promise<Value | Blocked> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof QubessecError) || error instanceof ApiError || isRetryable(error)) throw error;
    return refusal(field, error.message);
  }
}
