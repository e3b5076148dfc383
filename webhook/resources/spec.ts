import canonicalize from 'canonicalize';
import { outputFields, outputSchema, type OutputSpec } from '../../shared/api/fields.ts';
import { isResourceKind } from '../../shared/api/group.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import type { Resource } from '../../shared/api/status.ts';
import { fromText, toHex } from '../../shared/bytes.ts';
import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { isRecord, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { AnyKind, AnySpec } from '../kinds/kind.ts';
import { KINDS } from '../kinds/kinds.ts';
import type { PolicySubject } from '../policy/subject.ts';
import type { Facts } from '../secrets/ledger.ts';

/** What one spec asks for. */
export interface ParsedSpec {
  /** Present when every field is sound. */
  readonly spec: AnySpec | undefined;
  readonly fields: Partial<AnySpec>;
  readonly inputs: ReadonlyMap<string, string>;
  readonly output: OutputSpec;
  /** Undefined when the result is public and needs no Secret. */
  readonly secretName: string | undefined;
  readonly problems: readonly Problem[];
}

export function readSpec(kind: AnyKind, name: ObjectName, input: unknown): ParsedSpec {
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

/** A parsed value without what is only spelling, such as an alias or a reference that names its own namespace. */
function meaningOf(value: unknown, namespace: string): unknown {
  if (value instanceof Uint8Array) return value.length > 0 ? toHex(value) : undefined;
  if (Array.isArray(value)) return value.length > 0 ? value : undefined;
  if (!isRecord(value)) return value;
  if ('sort' in value) return value.name;
  return value.namespace === namespace ? { ...value, namespace: undefined } : value;
}

/** The fields that decide the result, each as canonical JSON. */
export function inputsOf(fields: object, namespace: string): ReadonlyMap<string, string> {
  const inputs = new Map<string, string>();
  for (const [name, value] of Object.entries(fields)) {
    const json = Object.hasOwn(outputFields, name) ? undefined : canonicalize(meaningOf(value, namespace));
    if (json !== undefined) inputs.set(name, json);
  }
  return inputs;
}

/**
 * Secrets store this digest, so it must never change for a given spec. A field that is added to a kind therefore
 * takes its default in the kind's code, not in its schema.
 */
export function digestOfInputs(inputs: ReadonlyMap<string, string>): string {
  return digestOf(fromText(canonicalize(Object.fromEntries(inputs)) ?? ''));
}

export function changedInputs(before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((name) => before.get(name) !== after.get(name));
}

function algorithmsOf({ fields }: ParsedSpec, { algorithm, dependsOn = [] }: Facts): PolicySubject['algorithms'] {
  const asked = isRecord(fields.algorithm) ? String(fields.algorithm.name) : undefined;
  const fieldByName = new Map<string | undefined, string>([[algorithm ?? asked, 'spec.algorithm']]);
  // Where a reference decides the algorithm, the reference is what the user has to change.
  for (const dependency of dependsOn) {
    if (dependency.algorithm !== asked || !fieldByName.has(asked))
      fieldByName.set(dependency.algorithm, dependency.field);
  }
  return [...fieldByName].flatMap(([name, field]) => {
    const found = name === undefined ? undefined : findAlgorithm(name);
    return found ? [{ field, algorithm: found }] : [];
  });
}

function otherNamespacesOf({ fields }: ParsedSpec, own: string): PolicySubject['otherNamespaces'] {
  return Object.entries(fields).flatMap(([name, value]) => {
    const namespace = name.endsWith('Ref') && isRecord(value) ? value.namespace : undefined;
    return typeof namespace === 'string' && namespace !== own ? [{ field: `spec.${name}`, namespace }] : [];
  });
}

/** What a spec asks for, as far as it is known. `facts` is empty while the inputs are not all there. */
export function usageOfWish(kind: AnyKind, name: ObjectName, wish: ParsedSpec, facts: Facts): PolicySubject {
  return {
    algorithms: algorithmsOf(wish, facts),
    otherNamespaces: otherNamespacesOf(wish, name.namespace),
    ...kind.usage?.(wish.fields, name.name),
  };
}

/** What a stored resource uses. */
export function policySubjectOf(resource: Resource): PolicySubject {
  if (!isResourceKind(resource.kind)) return {};
  const kind = KINDS[resource.kind];
  const name = nameOf(resource);
  return usageOfWish(kind, name, readSpec(kind, name, resource.spec), resource.status ?? {});
}
