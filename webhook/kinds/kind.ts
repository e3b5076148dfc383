import type { z } from 'zod';
import type { QuantumKind } from '../../shared/api/group.ts';
import type { KindApi } from '../../shared/api/kind-api.ts';
import type { Resource, SecretRole, Status } from '../../shared/api/status.ts';
import type { Problem } from '../../shared/problems.ts';
import { Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import type { PolicySubject } from '../policy/subject.ts';
import type { Entries, Facts } from '../secrets/ledger.ts';

/** The inputs of a result, all found and authorised. */
export interface ResolvedInputs<Spec> {
  /** What policies evaluate, and what the Secret's ledger records beside the result. */
  readonly facts: Facts;
  /** The whole result, for one that has no Secret. */
  readonly status?: Partial<Status>;
  /** The name of `compute` in the metrics. Leave it out if `compute` uses `context.operations`, which times itself. */
  readonly operation?: string;
  /** Does the cryptography, and returns the Secret's data. It runs only after every check has passed. */
  compute?(spec: Spec): Entries | Promise<Entries>;
}

/** What `resolve` returns to decline a renewal without refusing the request. The current result stays. */
export const NOT_RENEWED = new Blocked({});

/** What one kind adds to the pipeline, which takes care of policy, waiting, the Secret and its revisions. */
export interface Kind<Schema extends z.ZodObject, Name extends QuantumKind = QuantumKind> {
  readonly api: KindApi<Schema, Name>;
  /** The `type` of its Secret. Default: Opaque. */
  readonly secretType?: string;
  /** If the spec has this field, the result is public and there is no Secret. */
  readonly publicWith?: keyof z.output<Schema> & string;
  /** The one purpose of its key, if it has one. The Secret records it for good. */
  role?(spec: Partial<z.output<Schema>>): SecretRole | undefined;
  /**
   * Fields, or `field.subfield`, that are not inputs. They change with no new key, and `resolve` does not run for such
   * a change. Whoever changes one needs permission to read the Secret.
   */
  readonly settings?: readonly string[];
  /** For a kind that has no revisions, and whose inputs can be edited: the changes that it refuses. */
  checkUpdate?(before: Partial<z.output<Schema>>, after: Partial<z.output<Schema>>): Problem[];
  /** Whether `resolve` understands `context.renewing`. */
  readonly renewable?: boolean;
  /**
   * Resolves and checks the inputs. It gets only the valid fields, and goes on past a missing one as far as it can, so
   * that one refusal lists every problem.
   */
  resolve(
    spec: Partial<z.output<Schema>>,
    context: ResourceContext,
  ): Promise<ResolvedInputs<z.output<Schema>> | Blocked>;
  /** The status that follows from a result's bytes. If it has no fingerprint, a random one is used. */
  describe?(entries: Entries, spec: Partial<z.output<Schema>>): Partial<Status> | Promise<Partial<Status>>;
  /** What policies evaluate beyond algorithms and references. */
  policySubject?(spec: Partial<z.output<Schema>>, name: string): PolicySubject;
  /** Labels for the resource. */
  labels?(status: Status): Record<string, string>;
  /** Runs in the validating webhook, after every mutation. Anyone can call that, so it may look at nothing else. */
  validate?(resource: Resource): Problem[];
}

export type AnyKind<Name extends QuantumKind = QuantumKind> = Kind<z.ZodObject, Name>;
export type AnySpec = z.output<z.ZodObject>;

export function defineKind<Schema extends z.ZodObject, Name extends QuantumKind>(
  kind: Kind<Schema, Name>,
): Kind<Schema, Name> {
  return kind;
}
