/*
 * Lets requests share reads of one object, as when many Pods of a Deployment start at once. This is no cache: whoever
 * asks gets a read that began after the question, and so sees every write that came before it.
 */

/** How long a read waits for the one before it, which may be on a connection that has died. */
export const MAX_WAIT_MS = 50;

type Read = (path: string) => Promise<unknown>;

/** The reads of one object. `next` begins when `running` has ended, and is for all who have asked meanwhile. */
interface Line {
  readonly running: Promise<unknown>;
  next?: Promise<unknown>;
}

function endOrTimeout(running: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, MAX_WAIT_MS);
    const end = (): void => {
      clearTimeout(timer);
      resolve();
    };
    running.then(end, end);
  });
}

/** Callers get the same object, so they must not change it. */
export function shareReads(read: Read): Read {
  const lines = new Map<string, Line>();

  function begin(path: string): Promise<unknown> {
    const line: Line = {
      running: read(path).finally(() => {
        if (!line.next) lines.delete(path);
      }),
    };
    lines.set(path, line);
    return line.running;
  }

  return (path) => {
    const line = lines.get(path);
    if (!line) return begin(path);
    return (line.next ??= endOrTimeout(line.running).then(() => begin(path)));
  };
}
