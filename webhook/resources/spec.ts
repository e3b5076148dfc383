/* Parses a spec, and derives from it the digest that a revision is matched by and the subject that policies see. */
import canonicalize from 'canonicalize';
import { outputFields, outputSchema, referencesIn, type OutputSpec } from '../../shared/api/fields.ts';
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

/** The parsed spec of a resource. */
export interface ResourceSpec {
  /** The whole spec, if every field is valid. */
  readonly valid: AnySpec | undefined;
  /** The fields that are valid. */
  readonly fields: Partial<AnySpec>;
  /** The fields that decide the result, each as canonical JSON. */
  readonly inputs: ReadonlyMap<string, string>;
  /** The fields that only say where the result goes. */
  readonly output: OutputSpec;
  /** Undefined when the result is public and needs no Secret. */
  readonly secretName: string | undefined;
  readonly problems: readonly Problem[];
}

export function readSpec(kind: AnyKind, name: ObjectName, input: unknown): ResourceSpec {
  const { spec, fields, given, problems } = parseSpec(kind.api.schema, input);
  const output = outputSchema.parse(fields);
  const hasSecret = kind.api.entries !== undefined && !(kind.publicWith && given.has(kind.publicWith));
  const conflicts = kind.api.rules?.flatMap((rule) => rule(given)) ?? [];
  return {
    valid: spec,
    fields,
    inputs: inputsOf(fields, name.namespace),
    output,
    secretName: hasSecret ? (output.outputSecretName ?? name.name) : undefined,
    problems: [...problems, ...conflicts],
  };
}

/** Removes what is only spelling, such as an algorithm's alias or a reference that names its own namespace. */
function normalize(value: unknown, namespace: string): unknown {
  if (value instanceof Uint8Array) return value.length > 0 ? toHex(value) : undefined;
  if (Array.isArray(value)) return value.length > 0 ? value : undefined;
  if (!isRecord(value)) return value;
  // An algorithm counts by its name alone. This test decides stored digests, and the compiler does not check it.
  if ('family' in value) return value.name;
  return value.namespace === namespace ? { ...value, namespace: undefined } : value;
}

function inputsOf(fields: object, namespace: string): ReadonlyMap<string, string> {
  const inputs = new Map<string, string>();
  for (const [name, value] of Object.entries(fields)) {
    const json = Object.hasOwn(outputFields, name) ? undefined : canonicalize(normalize(value, namespace));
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

export function changedInputs({ inputs: before }: ResourceSpec, { inputs: after }: ResourceSpec): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((name) => before.get(name) !== after.get(name));
}

function algorithmsOf({ fields }: ResourceSpec, { algorithm, dependsOn = [] }: Facts): PolicySubject['algorithms'] {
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

/** What policies see of a spec. `facts` is empty until all its references are resolved. */
export function policySubjectOfSpec(kind: AnyKind, name: ObjectName, spec: ResourceSpec, facts: Facts): PolicySubject {
  const otherNamespaces = referencesIn(kind.api.schema, spec.fields).flatMap(({ field, ref: { namespace } }) =>
    namespace === undefined || namespace === name.namespace ? [] : [{ field, namespace }],
  );
  return { algorithms: algorithmsOf(spec, facts), otherNamespaces, ...kind.policySubject?.(spec.fields, name.name) };
}

/** What policies see of a stored resource. */
export function policySubjectOf(resource: Resource): PolicySubject {
  if (!isResourceKind(resource.kind)) return {};
  const kind = KINDS[resource.kind];
  const name = nameOf(resource);
  return policySubjectOfSpec(kind, name, readSpec(kind, name, resource.spec), resource.status ?? {});
}
