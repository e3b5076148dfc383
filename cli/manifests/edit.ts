/* Changes text values in a manifest file and nothing else: comments, quoting, line ends and the encoding all stay. */
import { isDeepStrictEqual } from 'node:util';
import { utf16EncodingOf } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { inputName } from '../io/input.ts';
import { decodeText } from './manifest.ts';
import type { ManifestFile } from './read.ts';
import { type Located, ManifestError, parseDocuments, resolvePlainScalar, type Span } from './yaml.ts';

/** Fields to set or add in one mapping of the file. An empty value, as in `data:`, counts as a mapping. */
export interface MappingEdit {
  readonly mapping: Located;
  readonly fields: ReadonlyMap<string, string>;
}

interface Splice {
  readonly span: Span;
  readonly text: string;
}

function plainOrQuoted(text: string): string {
  return /^[\w+/][\w+/=.-]*$/.test(text) && resolvePlainScalar(text) === text ? text : JSON.stringify(text);
}

/** The span of a block ends after its last line break, and that of an empty value lies beyond the colon's spaces. */
function endOf(text: string, { span, keySpan, value }: Located): number {
  const [start = 0, end = 0] = span ?? keySpan ?? [];
  if (value === null && start === end) return text.indexOf(':', keySpan?.[1]) + 1;
  return start + text.slice(start, end).trimEnd().length;
}

function replaceValue(text: string, part: Located, write: (old: string) => string): Splice {
  const end = endOf(text, part);
  const start = Math.min(part.span?.[0] ?? end, end);
  const old = text.slice(start, end);
  const blockComment = /^[|>]\S*([ \t]+#.*)/.exec(old)?.[1] ?? '';
  return { span: [start, end], text: (old === '' ? ' ' : '') + write(old) + blockComment };
}

function quotedLike(old: string, value: string): string {
  if (old.startsWith("'")) return `'${value.replaceAll("'", "''")}'`;
  return old.startsWith('"') ? JSON.stringify(value) : plainOrQuoted(value);
}

function addFields(text: string, mapping: Located, fields: readonly [string, string][]): Splice {
  const asJson = fields.map((pair) => pair.map((part) => JSON.stringify(part)).join(': '));
  const last = [...(mapping.parts?.values() ?? [])].at(-1);
  if (!last) return replaceValue(text, mapping, () => `{ ${asJson.join(', ')} }`);

  const keyStart = last.keySpan?.[0] ?? 0;
  const indent = text.slice(text.lastIndexOf('\n', keyStart) + 1, keyStart);
  const end = endOf(text, last);
  if (text[mapping.span?.[0] ?? 0] === '{') {
    const separator = indent.trim() === '' ? `,\n${indent}` : ', ';
    return { span: [end, end], text: asJson.map((field) => separator + field).join('') };
  }
  const lineEnd = `${text}\n`.indexOf('\n', end);
  const lines = fields.map((pair) => `\n${indent}${pair.map(plainOrQuoted).join(': ')}`);
  return { span: [lineEnd, lineEnd], text: lines.join('') };
}

function splicesFor(text: string, { mapping, fields }: MappingEdit): Splice[] {
  const replaced = [...fields].flatMap(([name, value]) => {
    const part = mapping.parts?.get(name);
    return part && part.value !== value ? [replaceValue(text, part, (old) => quotedLike(old, value))] : [];
  });
  const added = [...fields].filter(([name]) => !mapping.parts?.has(name));
  return added.length > 0 ? [...replaced, addFields(text, mapping, added)] : replaced;
}

/** Applies splices to the file's own text. Their offsets are in `decodeText`'s, which lacks CRs and byte-order marks. */
function applySplices(original: string, splices: readonly Splice[]): string {
  const lineBreak = /\r\n?|\n/.exec(original)?.[0] ?? '\n';
  const dropped = [...original.matchAll(/(?<=\r)\n|^\uFEFF/gm)].map(({ index }, count) => index - count);
  const offsetOf = (offset: number): number => offset + dropped.filter((at) => at <= offset).length;
  let edited = '';
  let position = 0;
  for (const { span, text } of splices.toSorted((left, right) => left.span[0] - right.span[0])) {
    edited += original.slice(position, offsetOf(span[0])) + text.replaceAll('\n', lineBreak);
    position = offsetOf(span[1]);
  }
  return edited + original.slice(position);
}

/** What a document should hold after the edits. */
function expectedValue(part: Located, edits: readonly MappingEdit[]): unknown {
  const edit = edits.find(({ mapping }) => isDeepStrictEqual(mapping.keySpan, part.keySpan));
  if (edit) return { ...(isRecord(part.value) && part.value), ...Object.fromEntries(edit.fields) };
  if (!part.parts) return part.value;
  const inner = [...part.parts].map(([name, each]) => [name, expectedValue(each, edits)] as const);
  return Array.isArray(part.value) ? inner.map(([, value]) => value) : Object.fromEntries(inner);
}

function holds(bytes: Uint8Array, expected: readonly unknown[]): boolean {
  try {
    const values = parseDocuments(decodeText(bytes)).map(({ value }) => value);
    return isDeepStrictEqual(values, expected);
  } catch (error) {
    if (error instanceof ManifestError) return false;
    throw error;
  }
}

/** The file's new content. It is read back first, so an edit that would change anything else is refused. */
export function editManifestFile({ path, bytes }: ManifestFile, edits: readonly MappingEdit[]): Uint8Array {
  const text = decodeText(bytes);
  const encoding = utf16EncodingOf(bytes);
  const original = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const splices = edits.flatMap((edit) => splicesFor(text, edit));
  const edited = Buffer.from(applySplices(original, splices), encoding ? 'utf16le' : 'utf8');
  if (encoding === 'utf-16be') edited.swap16();

  const expected = parseDocuments(text).map((document) => expectedValue(document, edits));
  if (holds(edited, expected)) return edited;
  const remedy = 'Write its values out in full, with no YAML anchor, alias or tag. Nothing was changed.';
  throw new QubessecError(
    'invalid_manifest',
    `Cannot edit ${inputName(path)} without changing other values. ${remedy}`,
  );
}
