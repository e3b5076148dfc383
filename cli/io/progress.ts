import type { Input } from './input.ts';
import type { Io } from './io.ts';

/** Also how long work may take before any progress is shown, so that small files show none. */
const REDRAW_MILLISECONDS = 200;
const CLEAR_LINE = '\r\x1b[K';

function mebibytes(bytes: number): string {
  return (bytes / 2 ** 20).toFixed(1);
}

function describeProgress(done: number, size: number | undefined, seconds: number): string {
  const speed = `${mebibytes(done / seconds)} MiB/s`;
  if (!size) return `${mebibytes(done)} MiB, ${speed}`;
  return `${Math.floor((100 * done) / size)}%, ${mebibytes(done)} of ${mebibytes(size)} MiB, ${speed}`;
}

/** Runs `work` on an input, showing on a terminal how much has been read. The line is gone when the work ends. */
export async function withProgress<T>(
  label: string,
  input: Input,
  io: Io,
  work: (input: Input) => Promise<T>,
): Promise<T> {
  if (!io.stderr.isTTY || io.env.TERM === 'dumb') return work(input);

  const start = io.now().getTime();
  let drawn = start;
  let isOver = false;
  async function* counted(): AsyncGenerator<Uint8Array> {
    let done = 0;
    for await (const chunk of input.chunks) {
      done += chunk.length;
      const now = io.now().getTime();
      // A stream reads ahead, so a chunk can still arrive after the work has failed.
      if (!isOver && now - drawn >= REDRAW_MILLISECONDS) {
        drawn = now;
        io.stderr.write(`${CLEAR_LINE}${label}: ${describeProgress(done, input.size, (now - start) / 1000)}`);
      }
      yield chunk;
    }
  }

  try {
    return await work({ ...input, chunks: counted() });
  } finally {
    isOver = true;
    if (drawn !== start) io.stderr.write(CLEAR_LINE);
  }
}
