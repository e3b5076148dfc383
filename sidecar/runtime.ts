// What a running sidecar depends on. main.ts supplies the real things, and tests their own.
import { writeSync } from 'node:fs';
import type { Api } from './api-client.ts';
import type { ProjectedSecret } from './secret.ts';
import type { KeyVolume } from './volume.ts';

const STANDARD_ERROR = 2;

export interface SidecarLog {
  info(message: string): void;
  /** Something failed, and the sidecar goes on with what it has. */
  warn(message: string, error?: unknown): void;
}

export interface PodIdentity {
  readonly name: string;
  readonly uid: string;
}

export interface Runtime {
  readonly volume: KeyVolume;
  readonly secret: (name: string) => ProjectedSecret;
  /** Empty unless the plan publishes. */
  readonly pod: PodIdentity;
  /** Loads the API client, which most Pods never need. */
  readonly connect: () => Promise<Api>;
  readonly now: () => Date;
  readonly log: SidecarLog;
  /** Ends all that runs in the background. */
  readonly signal: AbortSignal;
}

/** Writes one line of JSON. `process.stderr` would load the stream modules, which costs start-up time and memory. */
export function writeLine(level: 'info' | 'warn' | 'error', message: string): void {
  try {
    writeSync(STANDARD_ERROR, `${JSON.stringify({ level, time: new Date().toISOString(), msg: message })}\n`);
  } catch {
    // A full or closed pipe must not take the keys away from the app.
  }
}
