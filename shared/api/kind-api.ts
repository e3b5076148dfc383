import type { z } from 'zod';
import type { Problem } from '../problems.ts';
import type { QuantumKind } from './group.ts';
import type { Status } from './status.ts';

/** A rule about which fields go together. It sees only which fields have a value. */
export type FieldRule = (given: ReadonlySet<string>) => Problem[];

export interface Column {
  readonly name: string;
  readonly jsonPath: string;
  readonly type?: 'string' | 'integer' | 'boolean' | 'date';
  /** 1 shows the column only with `-o wide`. */
  readonly priority?: 1;
}

/** A kind's API. Its TypeScript type, its validation, its CRD and its reference page all come from this. */
export interface KindApi<Schema extends z.ZodObject = z.ZodObject, Name extends QuantumKind = QuantumKind> {
  readonly kind: Name;
  readonly description: string;
  readonly schema: Schema;
  readonly rules?: readonly FieldRule[];
  /** Status fields beyond the common ones. */
  readonly statusFields?: readonly (keyof Status)[];
  readonly columns: readonly Column[];
  /** The keys of its Secret, and what each holds. Absent for a kind that never has a Secret. */
  readonly entries?: Readonly<Record<string, string>>;
}

export function defineApi<Schema extends z.ZodObject, Name extends QuantumKind>(
  api: KindApi<Schema, Name>,
): KindApi<Schema, Name> {
  return api;
}

export const STATUS_COLUMN: Column = { name: 'Status', jsonPath: '.status.status' };
export const ALGORITHM_COLUMN: Column = { name: 'Algorithm', jsonPath: '.status.algorithm' };
export const FINGERPRINT_COLUMN: Column = { name: 'Fingerprint', jsonPath: '.status.fingerprint' };
export const SECRET_COLUMN: Column = { name: 'Secret', jsonPath: '.status.secretName' };
export const RESULT_COLUMNS = [STATUS_COLUMN, ALGORITHM_COLUMN, FINGERPRINT_COLUMN, SECRET_COLUMN];

export function excludes(field: string, ...others: string[]): FieldRule {
  return (given) =>
    others
      .filter((other) => given.has(field) && given.has(other))
      .map((other) => ({ field: `spec.${other}`, message: `cannot be used with ${field}. Remove one of the two.` }));
}

export function needs(field: string, other: string): FieldRule {
  return (given) =>
    given.has(field) && !given.has(other)
      ? [{ field: `spec.${field}`, message: `has no meaning without ${other}. Add that, or remove this.` }]
      : [];
}

export function someOf(first: string, ...others: string[]): FieldRule {
  return (given) =>
    [first, ...others].some((field) => given.has(field))
      ? []
      : [{ field: `spec.${first}`, message: `is required. Add it, or ${others.join(' or ')}.` }];
}
