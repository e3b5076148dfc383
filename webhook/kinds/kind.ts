import type { z } from 'zod';
import type { KindApi } from '../../shared/api/kind-api.ts';
import type { Resource, Status } from '../../shared/api/status.ts';
import type { Problem } from '../../shared/problems.ts';
import type { Context } from '../admission/request.ts';
import type { PolicySubject } from '../policy/subject.ts';
import type { Entries, Facts } from '../secrets/ledger.ts';

/** A result that is ready to be made: every input has been found and checked. */
export interface Recipe<Spec> {
  /** What policies judge, and what the Secret remembers beside the result. */
  readonly facts: Facts;
  /** The whole result, for one that has no Secret. */
  readonly status?: Partial<Status>;
  /** The name under which `make` is timed, unless it goes through `context.operations`, which times itself. */
  readonly operation?: string;
  /** Does the cryptography. It runs only after every check has passed. */
  make?(spec: Spec): Entries | Promise<Entries>;
}

/** What one kind adds to the pipeline. Rights, waiting, policy, storage and revisions are the pipeline's. */
export interface Kind<Schema extends z.ZodObject> {
  readonly api: KindApi<Schema>;
  readonly secretType?: string;
  /** The field with which the result is public, and has no Secret. */
  readonly publicWith?: string;
  /** Whether `prepare` understands `context.renewing`. */
  readonly renewable?: boolean;
  /**
   * Finds and checks the inputs. It gets only the sound fields, and goes on past a missing one as far as it can, so
   * that one refusal lists every problem. It returns undefined once it has recorded why it cannot go on.
   */
  prepare(spec: Partial<z.output<Schema>>, context: Context): Promise<Recipe<z.output<Schema>> | undefined>;
  /** The status that follows from a result's bytes. Without a fingerprint here, a random tag stands in for one. */
  describe?(entries: Entries): Partial<Status> | Promise<Partial<Status>>;
  /** What policies judge beyond algorithms and references. */
  usage?(spec: Partial<z.output<Schema>>, name: string): PolicySubject;
  labels?(status: Status): Record<string, string>;
  /** Checks the resource as it is about to be stored, after every other webhook. It may look at nothing else. */
  validate?(resource: Resource): Problem[];
}

export type AnyKind = Kind<z.ZodObject>;
export type AnySpec = z.output<z.ZodObject>;

export function defineKind<Schema extends z.ZodObject>(kind: Kind<Schema>): Kind<Schema> {
  return kind;
}
