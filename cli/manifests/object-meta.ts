/* What kubectl and the API server check before any webhook is called: an object's type, and the shape of its metadata. */
import { API_VERSION, GROUP, isQuantumKind, KIND_NAMES, type QuantumKind } from '../../shared/api/group.ts';
import { KIND_APIS } from '../../webhook/kinds/kinds.ts';
import { parseSpec } from '../../shared/api/parse.ts';
import { isDnsLabel } from '../../shared/kubernetes/names.ts';
import { isRecord, type KubeObject, type Metadata } from '../../shared/kubernetes/objects.ts';
import { nearestName, type Problem, quote } from '../../shared/problems.ts';
import { checkMetadata } from '../../webhook/resources/object-meta.ts';

/** The API group of the QubeSec operator, one letter away from ours. */
export const OPERATOR_GROUP = 'qubesec.io';

const CLUSTER_SCOPED = ['Namespace', 'QuantumPolicy'];
const COMMON_FIELDS = ['apiVersion', 'kind', 'metadata'];
const SECRET_FIELDS = ['type', 'immutable', 'data', 'stringData'];
const OWN_METADATA = ['name', 'generateName', 'namespace', 'labels', 'annotations', 'finalizers', 'ownerReferences'];
/** `kubectl get` prints these, and they say nothing about the object once it is elsewhere. */
const SERVER_METADATA = [
  ...['uid', 'resourceVersion', 'generation', 'creationTimestamp', 'managedFields', 'selfLink'],
  ...['deletionTimestamp', 'deletionGracePeriodSeconds'],
];
/** It holds a second copy of a Secret's data. */
export const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

/** Whether the author meant one of our kinds, even if they named it wrongly. */
export function isMeantForUs({ apiVersion, kind }: KubeObject): boolean {
  return isQuantumKind(kind) || [GROUP, OPERATOR_GROUP].includes(apiVersion.split('/')[0] ?? '');
}

function wrongGroup({ apiVersion, spec }: KubeObject, kind: QuantumKind): Problem[] {
  const message = apiVersion.startsWith(`${OPERATOR_GROUP}/`)
    ? `is the API of the QubeSec operator. Use ${API_VERSION}. To keep the keys that it made, run "qubessec migrate".`
    : `has no ${kind}. Use ${API_VERSION}.`;
  const wrong = { field: 'apiVersion', message: `${quote(apiVersion)} ${message}` };
  return [wrong, ...parseSpec(KIND_APIS[kind].schema, spec).problems];
}

function checkType(object: KubeObject): Problem[] {
  const { apiVersion, kind } = object;
  if (!isMeantForUs(object)) return [];
  if (isQuantumKind(kind)) return apiVersion === API_VERSION ? [] : wrongGroup(object, kind);
  const nearest = nearestName(kind, Object.keys(KIND_NAMES)).name;
  return [{ field: 'kind', message: `${quote(kind)} is not a kind of ${API_VERSION}. The nearest is ${nearest}.` }];
}

function unknownFields(value: object, prefix: string, known: readonly string[]): Problem[] {
  const unknown = Object.keys(value).filter((name) => !known.includes(name));
  const message = 'is not a field at this level. Check its spelling and its indentation.';
  return unknown.map((name) => ({ field: `${prefix}${/^\w{1,63}$/.test(name) ? name : `[${quote(name)}]`}`, message }));
}

/** Says nothing of the values, which may be a Secret's. Null passes, since the API server reads it as empty. */
export function checkStringMap(field: string, map: unknown): Problem[] {
  if (map === undefined || map === null) return [];
  if (!isRecord(map)) return [{ field, message: 'must be a map. Write each name and its value as "name: value".' }];
  return Object.entries(map)
    .filter(([, value]) => typeof value !== 'string' && value !== null)
    .map(([name]) => ({ field: `${field}[${name.slice(0, 320)}]`, message: 'must be text. Put the value in quotes.' }));
}

function* checkMetadataShape(metadata: Partial<Record<keyof Metadata, unknown>>): Generator<Problem> {
  for (const name of ['name', 'generateName', 'namespace'] as const) {
    if (typeof (metadata[name] ?? '') === 'string') continue;
    yield { field: `metadata.${name}`, message: 'must be text. Put the value in quotes.' };
  }
  yield* checkStringMap('metadata.labels', metadata.labels);
  yield* checkStringMap('metadata.annotations', metadata.annotations);
  const isListOf = (list: unknown, isItem: (item: unknown) => boolean): boolean =>
    Array.isArray(list) && list.every(isItem);
  if (!isListOf(metadata.finalizers ?? [], (item) => typeof item === 'string')) {
    yield { field: 'metadata.finalizers', message: 'must be a list of names. Start each with "- ".' };
  }
  if (!isListOf(metadata.ownerReferences ?? [], isRecord)) {
    yield { field: 'metadata.ownerReferences', message: 'must be a list of owners. Start each with "- ".' };
  }
}

export function stringMap(map: Readonly<Record<string, string | null>> | null = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(map ?? {}).map(([name, value]) => [name, value ?? '']));
}

function ownMetadata({ kind, metadata }: KubeObject, defaultNamespace: string): Metadata {
  const given = Object.entries(metadata).filter(([name, value]) => OWN_METADATA.includes(name) && value);
  const { namespace = defaultNamespace, labels, annotations, ...rest }: Metadata = Object.fromEntries(given);
  const { [LAST_APPLIED]: lastApplied, ...ownAnnotations } = stringMap(annotations);
  return {
    ...rest,
    ...(!CLUSTER_SCOPED.includes(kind) && { namespace }),
    ...(labels && { labels: stringMap(labels) }),
    ...(annotations && { annotations: ownAnnotations }),
  };
}

function* checkNames({ kind, metadata }: KubeObject, givenNamespace: string | undefined): Generator<Problem> {
  const { name = '', namespace } = metadata;
  const [field, label] = kind === 'Namespace' ? ['metadata.name', name] : ['metadata.namespace', namespace];
  if (label !== undefined && !isDnsLabel(label)) {
    yield {
      field,
      message: `${quote(label)} cannot name a namespace. Use up to 63 lower-case letters, digits and "-".`,
    };
  } else if (givenNamespace !== undefined && namespace !== undefined && namespace !== givenNamespace) {
    yield { field, message: `${quote(namespace)} is not the namespace that -n names. Remove one of the two.` };
  }
}

/** An object's metadata with its namespace filled in, and without what an API server once added. */
export function readMetadata(given: KubeObject, namespace?: string): { metadata: Metadata; problems: Problem[] } {
  const problems = [
    ...unknownFields(given.metadata, 'metadata.', [...OWN_METADATA, ...SERVER_METADATA]),
    ...checkMetadataShape(given.metadata),
  ];
  if (problems.length > 0) return { metadata: given.metadata, problems };
  const metadata = ownMetadata(given, namespace ?? 'default');
  return { metadata, problems: [...checkNames({ ...given, metadata }, namespace)] };
}

/** The object as the API server would pass it on. It is fit to be admitted only if there are no problems. */
export function readObject(given: KubeObject, namespace?: string): { object: KubeObject; problems: Problem[] } {
  const known = [...COMMON_FIELDS, ...(given.kind === 'Secret' ? SECRET_FIELDS : ['spec', 'status'])];
  const { metadata, problems } = readMetadata(given, namespace);
  const { status, ...rest } = given;
  return {
    object: { ...rest, metadata },
    problems: [...checkType(given), ...unknownFields(given, '', known), ...problems],
  };
}

/** For the kinds whose metadata admission leaves to the API server. */
export function checkPlainMetadata({ metadata }: KubeObject): Problem[] {
  return checkMetadata(metadata.name ?? '', metadata);
}
