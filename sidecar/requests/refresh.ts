// Keeps a folder in step with the webhook's answers. Once the folder has files, no failure takes them away.
import { setTimeout as sleep } from 'node:timers/promises';
import { apiPath } from '../../shared/api/paths.ts';
import { POD_REQUEST_KIND, type PodRequestSpec } from '../../shared/api/pod-request.ts';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import type { Plan } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import { Backoff, withJitter } from '../../shared/retry.ts';
import { ApiStatusError, STARTUP_TIMEOUT_MS, delayAfter, type Api } from '../api-client.ts';
import type { Runtime } from '../runtime.ts';
import { notifyApp, syncFolder } from '../sync-secret.ts';
import { exchange, parseState, podRequest, stateFile, type FolderRequest, type RequestState } from './exchange.ts';

const STARTUP_RETRY = { initialMs: 100, maxMs: 2000, jitter: 1 };
const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 60_000;
/** A certificate that is due gets at least this many tries before it expires. */
const TRIES_BEFORE_EXPIRY = 8;

/** `generation` is the volume's name for the folder's contents. */
type FolderState = RequestState & { readonly generation?: string };

export class RefreshedFolder {
  readonly #request: FolderRequest;
  readonly #plan: Plan;
  readonly #runtime: Runtime;
  readonly #listeners: (() => void)[] = [];
  #state: FolderState | undefined;
  #api: Api | undefined;

  constructor(request: FolderRequest, plan: Plan, runtime: Runtime) {
    this.#request = request;
    this.#plan = plan;
    this.#runtime = runtime;
    this.#state = parseState(runtime.volume.readState(stateFile(request)));
  }

  /** Resolves once the folder has files. Those from before a restart will do, so a restart needs no webhook. */
  async start(): Promise<void> {
    const isResuming = this.#state !== undefined;
    if (!isResuming) await this.#fill();
    if (this.#plan.mode === 'sidecar') {
      // The loop ends only when the signal aborts its sleep.
      this.#keepRefreshing(isResuming ? 0 : this.#untilNextRequest()).catch(() => undefined);
    } else if (isResuming) {
      await this.#refresh().catch((error: unknown) => this.#reportFailure(error));
    }
  }

  /** For an identity: its certificate, key and roots as they are now. */
  current(): { certificate: Uint8Array; key: Uint8Array; roots: Uint8Array } {
    const read = (file: string): Uint8Array => this.#runtime.volume.read(`${this.#request.step.folder}/${file}`);
    return { certificate: read('tls.crt'), key: read('tls.key'), roots: read('ca.crt') };
  }

  /** `listener` is called as soon as new files are in place. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async #send(spec: PodRequestSpec): Promise<unknown> {
    const { namespace } = this.#plan;
    const api = (this.#api ??= await this.#runtime.connect());
    const token = api.podRequestToken();
    try {
      const path = `${apiPath(POD_REQUEST_KIND, namespace)}?dryRun=All`;
      return await api.call('POST', path, podRequest(namespace, spec, token));
    } catch (error) {
      // Any admission webhook or policy of the cluster may quote the request in its refusal, which goes to the log.
      if (error instanceof ApiStatusError) error.message = error.message.replaceAll(token, '[redacted]');
      throw error;
    }
  }

  async #refresh(): Promise<void> {
    const { volume, now } = this.#runtime;
    const answer = await exchange(this.#request, this.#state, { send: (spec) => this.#send(spec), now });
    if (!answer) return;
    const generation = await syncFolder(this.#request.step, () => answer.files, this.#runtime);
    for (const listener of this.#listeners) listener();
    // Written last: a sidecar that is killed before this asks again.
    this.#state = { ...answer.state, generation };
    volume.writeState(stateFile(this.#request), JSON.stringify(this.#state));
  }

  /** Even a refusal is retried, since the replica that gave it may not have seen a new resource or label yet. */
  async #fill(): Promise<void> {
    const { now, log, signal } = this.#runtime;
    const deadline = now().getTime() + STARTUP_TIMEOUT_MS;
    const backoff = new Backoff(STARTUP_RETRY);
    for (;;) {
      try {
        await this.#refresh();
        return;
      } catch (error) {
        if (now().getTime() >= deadline) throw new QubessecError('request_failed', messageOf(error));
        log.warn(`The request for ${quote(this.#request.step.folder)} will be tried again.`, error);
        await sleep(delayAfter(error, backoff), undefined, { signal });
      }
    }
  }

  async #keepRefreshing(firstDelayMs: number): Promise<never> {
    let delayMs = firstDelayMs;
    let backoff: Backoff | undefined;
    for (;;) {
      await sleep(delayMs, undefined, { signal: this.#runtime.signal });
      // The app is told even when the request fails, in case it missed the call about an earlier change.
      const failures: unknown[] = [];
      await this.#refresh().catch((error: unknown) => failures.push(error));
      await this.#notifyApp().catch((error: unknown) => failures.push(error));
      for (const error of failures) this.#reportFailure(error);
      backoff = failures.length > 0 ? (backoff ?? this.#newBackoff()) : undefined;
      delayMs = backoff ? delayAfter(failures[0], backoff) : this.#untilNextRequest();
    }
  }

  async #notifyApp(): Promise<void> {
    const generation = this.#state?.generation;
    if (generation) await notifyApp(this.#request.step, generation, this.#runtime);
  }

  #reportFailure(error: unknown): void {
    const { folder } = this.#request.step;
    this.#runtime.log.warn(`The refresh of ${quote(folder)} failed, so it keeps the files that it has.`, error);
  }

  /** The jitter only shortens `refresh`, so that a change arrives within it. */
  #untilNextRequest(): number {
    const untilRenewal = (this.#state?.renewal?.at ?? Infinity) - this.#runtime.now().getTime();
    return Math.max(0, Math.min(withJitter(this.#request.step.refreshSeconds * 750, 0.2), Math.ceil(untilRenewal)));
  }

  #newBackoff(): Backoff {
    const renewal = this.#state?.renewal;
    const betweenTries = renewal
      ? Math.max(FIRST_RETRY_MS, (renewal.at - renewal.from) / TRIES_BEFORE_EXPIRY)
      : Infinity;
    const maxMs = Math.min(MAX_RETRY_MS, this.#request.step.refreshSeconds * 1000, betweenTries) / 2;
    return new Backoff({ initialMs: Math.min(FIRST_RETRY_MS, maxMs), maxMs, jitter: 1 });
  }
}
