import { outputSchema, type OutputSpec } from '../../shared/api/fields.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import type { ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { AnyKind, AnySpec } from '../kinds/kind.ts';
import { inputsOf } from './input-digest.ts';

/** What one spec asks for. */
export interface Wish {
  /** Present when every field is sound. */
  readonly spec: AnySpec | undefined;
  readonly fields: Partial<AnySpec>;
  readonly inputs: ReadonlyMap<string, string>;
  readonly output: OutputSpec;
  /** Undefined when the result is public and needs no Secret. */
  readonly secretName: string | undefined;
  readonly problems: readonly Problem[];
}

export function readWish(kind: AnyKind, name: ObjectName, input: unknown): Wish {
  const { spec, fields, given, problems } = parseSpec(kind.api.schema, input);
  const output = outputSchema.parse(fields);
  const hasSecret = kind.api.entries !== undefined && !(kind.publicWith && given.has(kind.publicWith));
  const clashes = kind.api.rules?.flatMap((rule) => rule(given)) ?? [];
  return {
    spec,
    fields,
    inputs: inputsOf(fields, name.namespace),
    output,
    secretName: hasSecret ? (output.outputSecretName ?? name.name) : undefined,
    problems: [...problems, ...clashes],
  };
}
