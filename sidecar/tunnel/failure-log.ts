import type { SidecarLog } from '../runtime.ts';
import type { Outcome } from './failures.ts';

export const WINDOW_MS = 10_000;
export const MAX_LINES_PER_WINDOW = 5;

interface LogWindow {
  readonly logged: Set<string>;
  skipped: number;
}

/**
 * Logs one tunnel's failed connections, at a bounded rate. Each outcome has a budget of its own, and repeats do not use
 * it up, so a port scan or a client in a retry loop does not hide another failure.
 */
export class FailureLog {
  readonly #windows = new Map<Outcome, LogWindow>();
  readonly #tunnel: string;
  readonly #log: SidecarLog;

  constructor(tunnel: string, log: SidecarLog) {
    this.#tunnel = tunnel;
    this.#log = log;
  }

  /** `peer` reads like "from 10.0.0.7". */
  write(outcome: Outcome, peer: string, message: string): void {
    const window = this.#windows.get(outcome) ?? this.#open(outcome);
    const line = `${this.#tunnel}: a connection ${peer} failed (${outcome}). ${message}`;
    if (window.logged.has(line) || window.logged.size >= MAX_LINES_PER_WINDOW) {
      window.skipped++;
      return;
    }
    window.logged.add(line);
    this.#log.warn(line);
  }

  #open(outcome: Outcome): LogWindow {
    const window = { logged: new Set<string>(), skipped: 0 };
    this.#windows.set(outcome, window);
    setTimeout(() => {
      this.#windows.delete(outcome);
      if (window.skipped === 0) return;
      this.#log.warn(`${this.#tunnel}: ${window.skipped} more failed (${outcome}) in the last ${WINDOW_MS / 1000} s.`);
    }, WINDOW_MS).unref();
    return window;
  }
}
