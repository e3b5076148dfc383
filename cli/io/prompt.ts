import { createInterface } from 'node:readline/promises';
import { setImmediate } from 'node:timers/promises';
import { UsageError } from './flags.ts';
import type { Io } from './io.ts';

/** Asks for one line on the terminal, and shows nothing of what is typed. Standard input must be the terminal. */
export async function promptHidden(question: string, io: Io): Promise<string> {
  // With no output, readline edits the line but echoes nothing. It turns the terminal's echo off before we ask.
  const reader = createInterface({ input: io.stdin, terminal: true, historySize: 0 });
  io.stderr.write(`${question}: `);
  const lines: string[] = [];
  try {
    await new Promise((resolve) => {
      reader.on('line', (line) => resolve(lines.push(line)));
      reader.once('close', () => resolve(0));
    });
    // The rest of a pasted text has been read with its first line.
    await setImmediate();
    const [line, ...more] = lines;
    if (line === undefined) throw new UsageError('The prompt was cancelled. Nothing was done.');
    if ([...more, reader.line].some(Boolean)) {
      throw new UsageError('Several lines were pasted, and the prompt takes one. Give the text in a file.');
    }
    return line;
  } finally {
    reader.close();
    io.stderr.write('\n');
  }
}
