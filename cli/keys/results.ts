import { fromText, toText } from '../../shared/bytes.ts';
import { STANDARD_STREAM } from '../io/input.ts';
import { formatTable, type Io, type OutputOptions, print, printJson } from '../io/io.ts';
import { encodeAsText, type ByteEncoding } from '../io/encodings.ts';
import { writeOutputs } from '../io/output.ts';

export interface ResultOptions extends OutputOptions {
  readonly out: string;
  readonly force?: boolean;
  readonly encoding?: ByteEncoding;
}

/** Something small that a command made, such as a key or a signature. */
export interface CommandResult {
  /** Its name in JSON. */
  readonly field: string;
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly isPrivate: boolean;
  /** Text such as PEM is written as it is, whatever the encoding. */
  readonly isText?: boolean;
}

/** Facts about a result, by their names in JSON. None is secret. */
export type Summary = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

export function formatSummary(summary: Summary): string {
  const label = (field: string): string =>
    field
      .replace(/[A-Z]+/g, (word) => ` ${word.length > 1 ? word : word.toLowerCase()}`)
      .replace(/^./, (first) => first.toUpperCase());
  const rows = Object.entries(summary).flatMap(([field, value]) =>
    value === undefined ? [] : [[`${label(field)}:`, typeof value === 'object' ? value.join(', ') : String(value)]],
  );
  return formatTable(rows);
}

function encoded({ bytes, isText, path }: CommandResult, { encoding }: ResultOptions, io: Io): Uint8Array {
  const chosen = encoding ?? (path === STANDARD_STREAM && io.stdout.isTTY ? 'hex' : 'raw');
  return isText || chosen === 'raw' ? bytes : fromText(`${encodeAsText(bytes, chosen)}\n`);
}

/**
 * Writes results to their files and prints the summary. A result bound for standard output has it to itself, except
 * under `-o json`, where it becomes a field of the summary.
 */
export async function writeResults(
  results: readonly CommandResult[],
  summary: Summary,
  options: ResultOptions,
  io: Io,
): Promise<void> {
  const printed = results.filter(({ path }) => path === STANDARD_STREAM);
  const filed = results.filter(({ path }) => path !== STANDARD_STREAM);
  const isJson = options.output === 'json';
  const outputs = (isJson ? filed : results).map((result) => ({ ...result, content: [encoded(result, options, io)] }));
  await writeOutputs(outputs, options.force ?? false, io);

  const facts = { ...summary, ...Object.fromEntries(filed.map(({ field, path }) => [`${field}File`, path])) };
  const asText = ({ bytes, isText }: CommandResult): string =>
    isText ? toText(bytes) : encodeAsText(bytes, options.encoding ?? 'hex');
  if (isJson)
    printJson(io, { ...facts, ...Object.fromEntries(printed.map((result) => [result.field, asText(result)])) });
  else if (printed.length === 0) print(io, formatSummary(facts));
}
