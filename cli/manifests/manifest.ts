import { isRecord, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { decodeText } from './text.ts';
import { ManifestError, buildValues, parseSyntax, type Located } from './yaml.ts';

/** One object as kubectl would send it. Only `apiVersion`, `kind` and that `metadata` is a mapping have been checked. */
export interface Manifest {
  readonly object: KubeObject;
  readonly file: string;
  readonly source: Located;
}

const NOT_AN_OBJECT = 'This is not a Kubernetes object';

/** The API server leaves the type out of the items of a typed list, such as a SecretList. */
function itemsOf(list: Located, apiVersion: string, kind: string): [Located, Partial<KubeObject>][] {
  const inherited = kind === 'List' ? {} : { apiVersion, kind: kind.replace(/List$/, '') };
  return [...(list.parts?.get('items')?.parts?.values() ?? [])].map((item) => [item, inherited]);
}

function toManifests(file: string, source: Located, inherited: Partial<KubeObject> = {}): Manifest[] {
  if (source.value === null) return [];
  if (!isRecord(source.value)) {
    const found = Array.isArray(source.value)
      ? 'a bare list. Put --- between objects, or use kind: List'
      : 'plain text';
    throw new ManifestError(source.line, `${NOT_AN_OBJECT} but ${found}.`);
  }
  const fields: Record<string, unknown> = { ...inherited, ...source.value };
  const { apiVersion, kind, items } = fields;
  if (typeof apiVersion !== 'string' || typeof kind !== 'string' || !apiVersion || !kind) {
    throw new ManifestError(source.line, `${NOT_AN_OBJECT}: it needs both apiVersion and kind, spelt just so.`);
  }
  // kubectl knows a list by its items, whatever its kind.
  if (Array.isArray(items) || items === null) {
    return itemsOf(source, apiVersion, kind).flatMap(([item, type]) => toManifests(file, item, type));
  }
  // Kinds that we do not know are skipped, so a Secret or a Pod must not pass for one of them.
  if (apiVersion === 'v1' && !/^([A-Z][a-z]+)+$/.test(kind)) {
    throw new ManifestError(locate(source, 'kind').line, 'There is no such kind. Spell it as in Secret or ConfigMap.');
  }
  const metadata = fields.metadata ?? {};
  if (!isRecord(metadata)) {
    throw new ManifestError(
      locate(source, 'metadata').line,
      'metadata must be a mapping, with a name indented under it.',
    );
  }
  return [{ object: { ...fields, apiVersion, kind, metadata }, file, source }];
}

/** The objects in one YAML or JSON file, with lists unpacked. Throws a `ManifestError`. */
export function parseManifests(file: string, bytes: Uint8Array): Manifest[] {
  return buildValues(parseSyntax(decodeText(bytes))).flatMap((document) => toManifests(file, document));
}

/** The part at a path such as `metadata.annotations[qubessec.io/kdf]`; if it is absent, the nearest that would hold it. */
export function locate(source: Located, field: string): Located {
  let found = source;
  for (const [, bracketed, dotted] of field.matchAll(/\[([^\]]*)\]|([^.[]+)/g)) {
    const step = bracketed ?? dotted ?? '';
    // A container is picked by its name.
    const isNamed = ({ value }: Located): boolean => isRecord(value) && value.name === bracketed;
    const part = found.parts?.get(step) ?? (bracketed && [...(found.parts?.values() ?? [])].find(isNamed));
    if (!part) break;
    found = part;
  }
  return found;
}
