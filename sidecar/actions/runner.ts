// How a step is run. Each file beside this one implements it for the action of its name. They all load when a Pod
// starts, so one that needs HTTP or a large library imports it with `await import()`.
import type { Action } from '../../shared/pod/annotations.ts';
import type { Plan, Step } from '../../shared/pod/plan.ts';
import type { FolderRequest } from '../requests/exchange.ts';
import type { PodIdentity, Runtime } from '../runtime.ts';
import type { MountedSecret } from '../secret.ts';
import type { FolderReader, SyncedStep } from '../sync-secret.ts';
import type { FolderFiles } from '../volume.ts';

export type PeerOptions = NonNullable<Step<'decapsulate'>['peers']>;

/** Where a step gets its inputs and puts its files. run.ts implements it in a Pod, and run-once.ts for the CLI. */
export interface StepContext {
  readonly plan: Plan;
  readonly pod: PodIdentity;
  readonly secret: (name: string) => MountedSecret;
  /** The tmpfs, the API server and the log. Undefined in the CLI, where nothing stays running. */
  readonly runtime: Runtime | undefined;
  /** Writes the step's folder unless an earlier run did: the app may be using the key that is there. */
  writeOnce(step: Step, makeFiles: () => Promise<FolderFiles>): Promise<void>;
  /** Writes the step's folder, and again whenever its Secret changes. */
  keepInSync(step: SyncedStep, readFiles: FolderReader): Promise<void>;
  /** Asks the webhook for the step's files, and again at every refresh. */
  keepRefreshed(request: FolderRequest): Promise<void>;
  /** Fails the start of a Pod whose private key is unreadable, even though only the socket will use that key. */
  checkPrivateKey(secret: string): Promise<void>;
  /** Stores the ciphertext in the step's folder as a QuantumEncapsulateSecret. */
  publish(step: Step<'encapsulate'>): Promise<void>;
  /** Gives each Pod that publishes to the step's key pair a folder under `peers`. */
  addPeers(step: Step<'decapsulate'>, peers: PeerOptions): Promise<void>;
}

export interface StepRunner<Name extends Action> {
  /** Resolves once the app can use the step's folder. */
  run(step: Step<Name>, context: StepContext): Promise<void>;
}
