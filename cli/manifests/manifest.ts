import { isUtf8 } from 'node:buffer';
import { utf16EncodingOf } from '../../shared/bytes.ts';
import { isRecord, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { ManifestError, type Located, parseDocuments } from './yaml.ts';

/** One object as kubectl would send it. Only `apiVersion`, `kind` and that `metadata` is a mapping have been checked. */
export interface Manifest {
  readonly object: KubeObject;
  readonly file: string;
  readonly source: Located;
}

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

/** What comes along with text from a terminal or a web page. YAML would misread it, or fail without saying why. */
const PASTE_ERRORS: readonly [RegExp, string][] = [
  [/[^\P{Cc}\n\t\x85]/u, 'This line holds a control character, such as a colour code from a terminal. Remove it.'],
  [/^ *\u00A0+ *[\w-]+:|^ *(- )?[\w-]+:\u00A0/m, 'This line has a no-break space where a plain space belongs.'],
  [/^```/m, 'This line is the fence of a Markdown code block. Remove it.'],
];

function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length;
}

/** The text of a file, with LF line ends and no byte-order marks. A code page is refused, never guessed. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = utf16EncodingOf(bytes) ?? 'utf-8';
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/\r\n?/g, '\n')
    // Files that were joined with `cat` have a mark where each began.
    .replace(/^\uFEFF/gm, '');

  if (text.includes('\0')) {
    const message = `The file holds zero bytes: it is binary, UTF-32, or UTF-16 with no byte-order mark. ${SAVE_AS_UTF8}`;
    throw new ManifestError(lineAt(text, text.indexOf('\0')), message);
  }
  if (encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\uFFFD')) {
    const message = `This line is not valid ${encoding.toUpperCase()}; it may be in a legacy code page. ${SAVE_AS_UTF8}`;
    throw new ManifestError(lineAt(text, text.indexOf('\uFFFD')), message);
  }
  return text;
}

function refusePasteErrors(text: string): void {
  for (const [pattern, message] of PASTE_ERRORS) {
    const index = text.search(pattern);
    if (index >= 0) throw new ManifestError(lineAt(text, index), message);
  }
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
  const text = decodeText(bytes);
  refusePasteErrors(text);
  return parseDocuments(text).flatMap((document) => toManifests(file, document));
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
