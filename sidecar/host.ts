import type { Log } from './log.ts';
import type { KeyVolume } from './volume.ts';
import type { ProjectedSecret } from './secret.ts';
import type { Api } from './peers/api.ts';

export interface PodIdentity {
  readonly name: string;
  readonly uid: string;
}

/** What a running sidecar takes from the world. */
export interface Host {
  readonly volume: KeyVolume;
  readonly secret: (name: string) => ProjectedSecret;
  /** Empty unless the plan publishes. */
  readonly pod: PodIdentity;
  /** Loads the client, which most Pods never need. */
  readonly connect: () => Promise<Api>;
  readonly now: () => Date;
  readonly log: Log;
  /** Ends all that runs in the background. */
  readonly signal: AbortSignal;
}
