import { QubessecError } from '../../shared/errors.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Problem, Warning } from '../../shared/problems.ts';
import { SELF_TEST_FAILED } from '../../shared/crypto/selftest/state.ts';
import { ApiError } from '../cluster/cluster.ts';

/** Something that is not there yet. Any one of `objects` arriving is a reason to look again. */
export interface Wait {
  readonly objects: readonly ObjectName[];
  readonly reason: string;
}

/** Failures that say nothing about the input, so that the same request may succeed later. */
const PASSING_FAULTS = new Set(['busy', 'deadline', SELF_TEST_FAILED]);

type FindingLists = { readonly [List in 'problems' | 'warnings' | 'waits' | 'audit']?: Readonly<Findings[List]> };

/** Collects everything that the checks of one request find, so that the user gets it all at once. */
export class Findings {
  readonly problems: Problem[] = [];
  readonly warnings: Warning[] = [];
  readonly waits: Wait[] = [];
  /** What policies in audit mode found. */
  readonly audit: string[] = [];

  /** Whether nothing stands in the way of making the result now. */
  get isClear(): boolean {
    return this.problems.length === 0 && this.waits.length === 0;
  }

  refuse(field: string, message: string): void {
    this.problems.push({ field, message });
  }

  wait(objects: readonly ObjectName[], reason: string): void {
    this.waits.push({ objects, reason });
  }

  warn(field: string, message: string): void {
    this.warnings.push({ field, message });
  }

  /** Runs a step that throws on bad input, and records that as a problem with the field. */
  async blame<Value>(field: string, step: () => Value | Promise<Value>): Promise<Value | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof QubessecError) || error instanceof ApiError || PASSING_FAULTS.has(error.code)) throw error;
      this.refuse(field, error.message);
      return undefined;
    }
  }

  add({ problems = [], warnings = [], waits = [], audit = [] }: FindingLists): void {
    this.problems.push(...problems);
    this.warnings.push(...warnings);
    this.waits.push(...waits);
    this.audit.push(...audit);
  }
}
