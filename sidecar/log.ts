import { writeSync } from 'node:fs';

const STANDARD_ERROR = 2;

export interface Log {
  info(message: string): void;
  /** Something failed, and the sidecar goes on with what it has. */
  warn(message: string, error?: unknown): void;
}

/** Writes one line of JSON. `process.stderr` would load the stream modules, which costs start-up time and memory. */
export function writeLine(level: 'info' | 'warn' | 'error', message: string): void {
  try {
    writeSync(STANDARD_ERROR, `${JSON.stringify({ level, time: new Date().toISOString(), msg: message })}\n`);
  } catch {
    // A full or closed pipe must not take the keys away from the app.
  }
}
