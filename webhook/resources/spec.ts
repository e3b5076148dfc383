/* Parses a spec, and derives from it the digest that a revision is matched by and the subject that policies see. */
import canonicalize from 'canonicalize';
import {
  CHOICE_FIELDS,
  choiceFields,
  outputFields,
  outputSchema,
  referencesIn,
  type OutputSpec,
} from '../../shared/api/fields.ts';
import { isResourceKind } from '../../shared/api/group.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import type { Resource, SecretRole } from '../../shared/api/status.ts';
import { USE_CASES } from '../../shared/api/use-cases.ts';
import { fromText, toHex } from '../../shared/bytes.ts';
import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { isRecord, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { AnyKind, AnySpec } from '../kinds/kind.ts';
import { KINDS } from '../kinds/kinds.ts';
import type { PolicySubject } from '../policy/subject.ts';
import type { Facts, Revision } from '../secrets/ledger.ts';

/** The fields that decide the algorithm. */
export const ALGORITHM_FIELDS = ['algorithm', ...CHOICE_FIELDS];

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
  /** Whether the spec has `revision`. If not, `output.revision` depends on what is stored. */
  readonly hasRevision: boolean;
  readonly role: SecretRole | undefined;
  /** The kind's settings by path, as canonical JSON. Undefined when none is set. */
  readonly settings: string | undefined;
  /** Undefined when the result is public and needs no Secret. */
  readonly secretName: string | undefined;
  readonly problems: readonly Problem[];
}

export function readSpec(kind: AnyKind, name: ObjectName, input: unknown): ResourceSpec {
  const { spec, fields, given, problems } = parseSpec(kind.api.schema, input);
  const output = outputSchema.parse(fields);
  const hasSecret = kind.api.entries !== undefined && !(kind.publicWith && given.has(kind.publicWith));
  const conflicts = kind.api.rules?.flatMap((rule) => rule(given)) ?? [];
  const { others, settings } = splitSettings(fields, kind.settings ?? []);
  return {
    valid: spec,
    fields,
    inputs: inputsOf(others, name.namespace),
    output,
    hasRevision: given.has('revision'),
    role: kind.role?.(fields),
    settings: settings.size > 0 ? canonicalize(Object.fromEntries(settings)) : undefined,
    secretName: hasSecret ? (output.outputSecretName ?? name.name) : undefined,
    problems: [...problems, ...conflicts],
  };
}

export function withRevision(spec: ResourceSpec, revision: number): ResourceSpec {
  return { ...spec, output: { ...spec.output, revision } };
}

/** Takes the settings out of a spec. */
function splitSettings(fields: object, paths: readonly string[]): { others: object; settings: Map<string, unknown> } {
  const others: Record<string, unknown> = { ...fields };
  const settings = new Map<string, unknown>();
  for (const path of paths) {
    const [field = '', subfield] = path.split('.');
    const parent = others[field];
    const value = subfield === undefined ? parent : isRecord(parent) ? parent[subfield] : undefined;
    if (value === undefined) continue;
    settings.set(path, value);
    others[field] = subfield !== undefined && isRecord(parent) ? { ...parent, [subfield]: undefined } : undefined;
  }
  return { others, settings };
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

/** The standard name of the algorithm that the spec states. */
export function statedAlgorithm({ fields }: ResourceSpec): string | undefined {
  return isRecord(fields.algorithm) ? String(fields.algorithm.name) : undefined;
}

/** Every way in which a spec can leave the algorithm to us. */
function* algorithmChoices(): Generator<object> {
  for (const useCase of [undefined, ...Object.keys(USE_CASES)]) {
    for (const securityLevel of [undefined, ...choiceFields.securityLevel.unwrap().values]) {
      for (const mode of [undefined, ...choiceFields.mode.unwrap().options]) yield { useCase, securityLevel, mode };
    }
  }
}

/** Whether a revision was made from these inputs. Stating the algorithm that was picked for it is no difference. */
export function matchesInputs(spec: ResourceSpec, { inputs, facts }: Revision): boolean {
  if (inputs === digestOfInputs(spec.inputs)) return true;
  if (facts.algorithm === undefined || statedAlgorithm(spec) !== facts.algorithm) return false;
  const others = [...spec.inputs].filter(([name]) => !ALGORITHM_FIELDS.includes(name));
  return [...algorithmChoices()].some(
    (choice) => inputs === digestOfInputs(new Map([...others, ...inputsOf(choice, '')])),
  );
}

export function changedInputs({ inputs: before }: ResourceSpec, { inputs: after }: ResourceSpec): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((name) => before.get(name) !== after.get(name));
}

function algorithmsOf(spec: ResourceSpec, facts: Facts): Pick<PolicySubject, 'algorithms' | 'classicalIssuers'> {
  const { algorithm, dependsOn = [], issuerAlgorithms = [] } = facts;
  const asked = statedAlgorithm(spec);
  const fieldByName = new Map<string | undefined, string>([[algorithm ?? asked, 'spec.algorithm']]);
  // Where a reference decides the algorithm, the reference is what the user has to change.
  for (const dependency of dependsOn) {
    if (dependency.algorithm !== asked || !fieldByName.has(asked))
      fieldByName.set(dependency.algorithm, dependency.field);
  }
  const chainField = dependsOn[0]?.field ?? 'spec.importFrom';
  for (const name of issuerAlgorithms) if (!fieldByName.has(name)) fieldByName.set(name, chainField);
  const algorithms = [...fieldByName].flatMap(([name, field]) => {
    const found = name === undefined ? undefined : findAlgorithm(name);
    return found ? [{ field, algorithm: found }] : [];
  });
  const classical = issuerAlgorithms.filter((name) => !findAlgorithm(name));
  return { algorithms, classicalIssuers: classical.map((name) => ({ field: chainField, algorithm: name })) };
}

/** What policies see of a spec. `facts` is empty until all its references are resolved. */
export function policySubjectOfSpec(kind: AnyKind, name: ObjectName, spec: ResourceSpec, facts: Facts): PolicySubject {
  const otherNamespaces = referencesIn(kind.api.schema, spec.fields).flatMap(({ field, ref: { namespace } }) =>
    namespace === undefined || namespace === name.namespace ? [] : [{ field, namespace }],
  );
  return { ...algorithmsOf(spec, facts), otherNamespaces, ...kind.policySubject?.(spec.fields, name.name) };
}

/** What policies see of a stored resource. */
export function policySubjectOf(resource: Resource): PolicySubject {
  if (!isResourceKind(resource.kind)) return {};
  const kind = KINDS[resource.kind];
  const name = nameOf(resource);
  return policySubjectOfSpec(kind, name, readSpec(kind, name, resource.spec), resource.status ?? {});
}
