import { EXIT, type Io } from './io.ts';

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
