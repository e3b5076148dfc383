// Reads YAML as kubectl does, and remembers the line of every value: first the syntax, then scalars, then aliases.
import {
  Composer,
  Lexer,
  LineCounter,
  Parser,
  isAlias,
  isMap,
  isScalar,
  type Alias,
  type CST,
  type ErrorCode,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import { fromBase64, toText } from '../../shared/bytes.ts';
import { QubessecError } from '../../shared/errors.ts';

/** Bounds on one manifest file. An export of a thousand key pairs with their Secrets stays under all of them. */
export const MAX_FILE_BYTES = 32 * 2 ** 20;
/** YAML tokens: scalars, punctuation and white space. Memory grows with their number, far more than with the length of the text. */
export const MAX_TOKENS = 1_000_000;
export const MAX_DEPTH = 100;
/** What aliases may repeat in one file, counted as values and as characters of text. */
export const MAX_ALIASED_VALUES = 100_000;
export const MAX_ALIASED_CHARACTERS = 8 * 2 ** 20;

/** A file that cannot be read as manifests. It never quotes the file, any part of which may be a Secret's content. */
export class ManifestError extends QubessecError {
  readonly line: number;

  constructor(line: number, message: string) {
    super('invalid_manifest', message);
    this.line = line;
  }
}

/** The offsets at which something starts and ends in the text that was parsed. */
export type Span = readonly [start: number, end: number];

/** The syntax trees of one file's documents, and the line of any offset in it. */
interface Syntax {
  readonly roots: readonly ParsedNode[];
  readonly lineAt: (offset: number) => number;
  readonly spanOf: (node: ParsedNode) => Span;
}

const INDENTATION = 'Check the indentation, and quote a value that holds ": ".';

/** The library's own messages quote the text at fault, which may be a password. */
const SYNTAX_ADVICE: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'Indent with spaces, not tabs.',
  BAD_INDENT: 'Check the indentation, and that every bracket and quote before this place is closed.',
  BLOCK_AS_IMPLICIT_KEY: INDENTATION,
  MULTILINE_IMPLICIT_KEY: 'A field may lack its colon, or the space after it.',
  MISSING_CHAR: 'A closing quote or bracket, a comma, a colon or a space is missing.',
  BAD_DQ_ESCAPE: 'A backslash in double quotes starts an escape. Use single quotes.',
  BAD_SCALAR_START: 'Quote a value that starts with a mark such as @, ` or %.',
};

function tooDeep(line: number): ManifestError {
  return new ManifestError(line, `Values are nested more than ${MAX_DEPTH} deep here.`);
}

/** Feeds the parser a token at a time, so that a limit stops it before the tree has been built. */
function* boundedTokens(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  const line = (): number => lines.linePos(parser.offset).line;
  let count = 0;
  lines.addNewLine(0);
  for (const word of new Lexer().lex(text)) {
    yield* parser.next(word);
    // The stack also holds the document and the innermost scalar.
    if (parser.stack.length > MAX_DEPTH + 2) throw tooDeep(line());
    if (++count > MAX_TOKENS) {
      throw new ManifestError(line(), `The file has over ${MAX_TOKENS} words and marks. Split it into several.`);
    }
  }
  yield* parser.end();
}

const DOCUMENT_MARKER = '\n--- ';

/** `jq` prints JSON objects one after another, and kubectl reads that. YAML needs a marker between them. */
function separateJsonObjects(text: string): { text: string; markerOffsets: number[] } {
  if (!/^\s*\{\s*"/.test(text)) return { text, markerOffsets: [] };
  const markerOffsets: number[] = [];
  // A JSON string cannot span lines, so a brace that starts a line is never inside one.
  const separated = text.replace(/\{(?<=\}[ \t]*\n\s*\{)/g, (brace, offset: number) => {
    markerOffsets.push(offset + markerOffsets.length * DOCUMENT_MARKER.length);
    return DOCUMENT_MARKER + brace;
  });
  return { text: separated, markerOffsets };
}

/** Parses YAML or JSON with every scalar left as text. */
function parseSyntax(source: string): Syntax {
  const { text, markerOffsets } = separateJsonObjects(source);
  const lines = new LineCounter();
  const markers = new LineCounter();
  for (const offset of [0, ...markerOffsets]) markers.addNewLine(offset);
  const lineAt = (offset: number): number => lines.linePos(offset).line - markers.linePos(offset).line + 1;
  const spanOf = ({ range: [start, end] }: ParsedNode): Span => {
    const added = (markers.linePos(start).line - 1) * DOCUMENT_MARKER.length;
    return [start - added, end - added];
  };

  // The library's check for repeated keys takes quadratic time; they are found when the values are built.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false });
  const roots: ParsedNode[] = [];
  for (const { errors, contents } of composer.compose(boundedTokens(text, lines), true)) {
    const [error] = errors;
    if (error) {
      const place = `column ${lines.linePos(error.pos[0]).col}`;
      const advice = SYNTAX_ADVICE[error.code] ?? INDENTATION;
      throw new ManifestError(lineAt(error.pos[0]), `This is not valid YAML or JSON at ${place}. ${advice}`);
    }
    if (contents) roots.push(contents);
  }
  return { roots, lineAt, spanOf };
}

/** A JSON value, with the place of each of its parts. */
export interface Located {
  readonly value: unknown;
  readonly line: number;
  /** Where the value is written. Of an alias, that is at its anchor. */
  readonly span?: Span;
  /** For a mapping's part, where its key is written. */
  readonly keySpan?: Span | undefined;
  /** By key or index. The line of a mapping's part is that of its key. */
  readonly parts?: ReadonlyMap<string, Located>;
}

const NULL = /^(|~|null|Null|NULL)$/;
const TRUE = /^(y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON)$/;
const FALSE = /^(n|N|no|No|NO|false|False|FALSE|off|Off|OFF)$/;
const NOT_FINITE = /^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/;
const PREFIXED_INTEGER = /^0(x[\da-f]+|o[0-7]+|b[01]+)$/i;
const LEGACY_OCTAL = /^0[0-7]+$/;
const DECIMAL = /^(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i;
const INTEGER_LIMIT = 2 ** 64;

function readMagnitude(digits: string): number | undefined {
  if (PREFIXED_INTEGER.test(digits)) return Number(digits) < INTEGER_LIMIT ? Number(digits) : undefined;
  if (LEGACY_OCTAL.test(digits) && Number(`0o${digits}`) < INTEGER_LIMIT) return Number(`0o${digits}`);
  return DECIMAL.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : undefined;
}

function readNumber(text: string): number | undefined {
  if (!/^([-+\d]|\.\d)/.test(text)) return undefined;
  const magnitude = readMagnitude(text.replaceAll('_', '').replace(/^[-+]/, ''));
  return magnitude && text.startsWith('-') ? -magnitude : magnitude;
}

/**
 * What kubectl makes of an unquoted word, which no standard YAML schema describes: `NO` is false and `017` is 15 as in
 * YAML 1.1, but `1:20` and dates stay text as in 1.2. Reading `salt: 0017` in any other way would give a key offline
 * that the cluster never makes. Infinity and NaN, which kubectl refuses, both come back as NaN.
 */
export function resolvePlainScalar(text: string): string | number | boolean | null {
  if (NULL.test(text)) return null;
  if (TRUE.test(text)) return true;
  if (FALSE.test(text)) return false;
  if (NOT_FINITE.test(text)) return NaN;
  return readNumber(text) ?? text;
}

const STANDARD_TAG = 'tag:yaml.org,2002:';
const RESOLVING_TAGS = ['int', 'float', 'bool', 'null'].map((name) => STANDARD_TAG + name);

function isMergeKey(key: ParsedNode): boolean {
  return isScalar(key) && key.type === 'PLAIN' && key.source === '<<';
}

/** Turns syntax trees into the JSON that kubectl would send, within the limits of one file. */
class Builder {
  readonly #syntax: Syntax;
  readonly #anchors = new Map<string, ParsedNode>();
  /** An anchor may be redefined, so each alias keeps the meaning that it had when it was first met. */
  readonly #targets = new WeakMap<Alias, ParsedNode>();
  readonly #aliased = { values: 0, characters: 0 };

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
  }

  document(root: ParsedNode): Located {
    this.#anchors.clear();
    return this.#build(root, 0);
  }

  /** `aliasLine` is set while an alias is being expanded. */
  #build(node: ParsedNode, depth: number, aliasLine?: number): Located {
    const line = this.#syntax.lineAt(node.range[0]);
    if (depth > MAX_DEPTH) throw tooDeep(aliasLine ?? line);
    if (isAlias(node)) return this.#build(this.#target(node, line), depth, aliasLine ?? line);
    if (aliasLine !== undefined) this.#countAliased(node, aliasLine);
    else if (node.anchor) this.#anchors.set(node.anchor, node);

    const span = this.#syntax.spanOf(node);
    if (isScalar(node)) return { ...scalar(node, line), span };
    const child = (part: ParsedNode): Located => this.#build(part, depth + 1, aliasLine);
    if (isMap(node)) return { ...mapping(node, line, child), span };
    const items = node.items.map(child);
    return { value: items.map(({ value }) => value), line, span, parts: new Map(Object.entries(items)) };
  }

  #target(alias: Alias, line: number): ParsedNode {
    const target = this.#targets.get(alias) ?? this.#anchors.get(alias.source);
    if (!target) {
      throw new ManifestError(
        line,
        'This alias has no anchor above it in its document. Quote text that starts with *.',
      );
    }
    this.#targets.set(alias, target);
    return target;
  }

  #countAliased(node: ParsedNode, line: number): void {
    this.#aliased.values += 1;
    if (isScalar(node)) this.#aliased.characters += node.source.length;
    if (this.#aliased.values > MAX_ALIASED_VALUES || this.#aliased.characters > MAX_ALIASED_CHARACTERS) {
      const limit = `${MAX_ALIASED_VALUES} values or ${MAX_ALIASED_CHARACTERS / 2 ** 20} MiB of text`;
      throw new ManifestError(line, `The aliases in this file repeat more than ${limit}. Use fewer.`);
    }
  }
}

function scalar({ source, type, tag }: Scalar.Parsed, line: number): Located {
  if (tag === `${STANDARD_TAG}binary`) {
    const bytes = fromBase64(source);
    if (!bytes) throw new ManifestError(line, 'This !!binary value is not base64.');
    return { value: toText(bytes), line };
  }
  if (tag ? !RESOLVING_TAGS.includes(tag) : type !== 'PLAIN') return { value: source, line };
  const value = resolvePlainScalar(source);
  if (Number.isNaN(value)) throw new ManifestError(line, 'JSON has no infinity and no NaN. Quote the value.');
  return { value, line };
}

/** The fields that `<<` brings in. Of several sources, the first to have a field wins. */
function merged(source: Located): [string, Located][] {
  const sources = Array.isArray(source.value) ? [...(source.parts?.values() ?? [])].reverse() : [source];
  return sources.flatMap(({ value, parts, line }) => {
    if (!parts || Array.isArray(value))
      throw new ManifestError(line, 'After << must come a mapping or a list of them.');
    return [...parts];
  });
}

function mapping(node: YAMLMap.Parsed, line: number, child: (node: ParsedNode) => Located): Located {
  const parts = new Map<string, Located>();
  const writtenAt = new Map<string, number>();
  for (const pair of node.items) {
    const key = child(pair.key);
    const part = { ...(pair.value ? child(pair.value) : { value: null }), line: key.line, keySpan: key.span };
    if (isMergeKey(pair.key)) {
      // Against the YAML standard, kubectl lets a merge replace the fields above it.
      for (const [name, field] of merged(part)) parts.set(name, field);
      continue;
    }
    if (typeof key.value !== 'string' && typeof key.value !== 'number' && typeof key.value !== 'boolean') {
      throw new ManifestError(key.line, 'The name of a field must be text. If this is a template, render it first.');
    }
    const name = String(key.value);
    const earlier = writtenAt.get(name);
    if (earlier !== undefined) {
      const remedy = 'Remove one, or put --- between two objects';
      throw new ManifestError(key.line, `This field is also on line ${earlier}, which kubectl would drop. ${remedy}.`);
    }
    writtenAt.set(name, key.line);
    parts.set(name, part);
  }
  return { value: Object.fromEntries([...parts].map(([name, { value }]) => [name, value])), line, parts };
}

/** The documents of a YAML or JSON file, as the JSON values that kubectl would send. */
export function parseDocuments(text: string): Located[] {
  const syntax = parseSyntax(text);
  const builder = new Builder(syntax);
  return syntax.roots.map((root) => builder.document(root));
}
