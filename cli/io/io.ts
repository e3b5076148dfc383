import type { Readable, Writable } from 'node:stream';

interface Terminal {
  readonly isTTY?: boolean;
  readonly columns?: number;
}

/** What a command knows of the process that it runs in. Tests pass their own. */
export interface Io {
  readonly stdin: Readable & Terminal;
  /** Results only, so that they can be piped. */
  readonly stdout: Writable & Terminal;
  /** Notices, warnings, progress and errors. */
  readonly stderr: Writable & Terminal;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** A command that ran to its end and whose answer is "no" sets this to `EXIT.failure`. */
  exitCode: number;
  now(): Date;
  /** Runs `cleanUp` if the process is stopped before the returned function is called. */
  onInterrupt(cleanUp: () => void): () => void;
}

export const EXIT = { success: 0, failure: 1, usage: 2 } as const;

export type OutputFormat = 'text' | 'json';

export interface OutputOptions {
  readonly output: OutputFormat;
}

/** Text from files and clusters could otherwise move the cursor or recolour the user's terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '?');
}

export function print(io: Io, text: string): void {
  io.stdout.write(`${printable(text)}\n`);
}

export function printJson(io: Io, value: unknown): void {
  io.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
}

/** Prints a result in the form that `-o` chose. */
export function printResult(io: Io, { output }: OutputOptions, value: unknown, text: string): void {
  if (output === 'json') printJson(io, value);
  else print(io, text);
}

export function notice(io: Io, text: string): void {
  io.stderr.write(`${printable(text)}\n`);
}

export function warn(io: Io, text: string): void {
  notice(io, `Warning: ${text}`);
}

/** Aligns rows in columns, as `kubectl get` does. A header is just the first row. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const formatRow = (row: readonly string[]): string =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('   ');
  return rows.map((row) => formatRow(row).trimEnd()).join('\n');
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function onInterrupt(cleanUp: () => void): () => void {
  const release = (): void => {
    process.off('exit', cleanUp);
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
  };
  const stop = (signal: NodeJS.Signals): void => {
    release();
    cleanUp();
    // Die of the signal itself, or a shell script that called us would carry on after Ctrl-C.
    process.kill(process.pid, signal);
  };
  process.on('exit', cleanUp);
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  return release;
}

/** The real process as an `Io`. */
export function processIo(): Io {
  return {
    // Node opens standard input when it is first touched, which most commands never need.
    get stdin() {
      return process.stdin;
    },
    stdout: process.stdout,
    stderr: process.stderr,
    env: process.env,
    exitCode: EXIT.success,
    now: () => new Date(),
    onInterrupt,
  };
}
