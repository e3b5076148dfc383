import { Composer, type CST, type ErrorCode, Lexer, LineCounter, type ParsedNode, Parser } from 'yaml';
import { ManifestError } from './error.ts';
import { MAX_DEPTH, MAX_TOKENS } from './limits.ts';

/** The syntax trees of one file's documents, and the line of any offset in it. */
export interface Syntax {
  readonly roots: readonly ParsedNode[];
  readonly lineAt: (offset: number) => number;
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

export function tooDeep(line: number): ManifestError {
  return new ManifestError(line, `Values are nested more than ${MAX_DEPTH} deep here.`);
}

/** Feeds the parser a word at a time, so that a limit stops it before the tree has been built. */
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

/** `jq` prints JSON objects one after another, and kubectl reads that. YAML needs a marker between them. */
function separateJsonObjects(text: string): { text: string; markerOffsets: number[] } {
  if (!/^\s*\{\s*"/.test(text)) return { text, markerOffsets: [] };
  const marker = '\n--- ';
  const markerOffsets: number[] = [];
  // A JSON string cannot span lines, so a brace that starts a line is never inside one.
  const separated = text.replace(/\{(?<=\}[ \t]*\n\s*\{)/g, (brace, offset: number) => {
    markerOffsets.push(offset + markerOffsets.length * marker.length);
    return marker + brace;
  });
  return { text: separated, markerOffsets };
}

/** Parses YAML or JSON with every scalar left as text. */
export function parseSyntax(source: string): Syntax {
  const { text, markerOffsets } = separateJsonObjects(source);
  const lines = new LineCounter();
  const markers = new LineCounter();
  for (const offset of [0, ...markerOffsets]) markers.addNewLine(offset);
  const lineAt = (offset: number): number => lines.linePos(offset).line - markers.linePos(offset).line + 1;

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
  return { roots, lineAt };
}
