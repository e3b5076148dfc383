import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { RESOURCE_KINDS } from '../shared/api/group.ts';
import { selfTestFailure } from '../shared/crypto/selftest/state.ts';
import { QubessecError } from '../shared/errors.ts';
import { createMutationProof } from './admission/proof.ts';
import type { AdmissionRequest, Services, Verdict } from './admission/request.ts';
import { mutate, validate } from './admit.ts';
import { createApiCluster } from './cluster/api-cluster.ts';
import type { Client } from './cluster/client.ts';
import { WATCHED_KINDS, Informers } from './cluster/informers.ts';
import { withSecretsOnlyIn } from './cluster/secret-namespaces.ts';
import { FollowUps } from './follow-up/follow-ups.ts';
import { createAdmissionServer } from './server/admission-server.ts';
import { createHandler } from './server/handler.ts';
import { GracefulShutdown, createHealthServer, type Listen } from './server/lifecycle.ts';
import type { Log } from './server/log.ts';
import { Metrics, timed, type BackgroundTask } from './server/metrics.ts';
import { CertificateManager } from './serving-certificate/manager.ts';
import { ServingTls } from './serving-certificate/tls.ts';
import type { Settings } from './settings.ts';
import { createWorkerPool } from './workers/pool.ts';

const ADMISSION_PORT = 8443;
const HEALTH_PORT = 8080;
const READINESS_POLL_MS = 100;

/** One running copy of the webhook: all the parts, and the order in which they start and stop. */
export class Replica {
  readonly #log: Log;
  readonly #metrics = new Metrics();
  readonly #pool = createWorkerPool();
  readonly #shutdown = new GracefulShutdown();
  readonly #watching = new AbortController();
  readonly #informers: Informers;
  readonly #certificates: CertificateManager;
  readonly #followUps: FollowUps;
  readonly #services: Services;
  readonly #admission: ReturnType<typeof createAdmissionServer>;
  readonly #health = createHealthServer(() => this.#notReadyReason(), this.#metrics);

  constructor(settings: Settings, client: Client, log: Log) {
    const wholeCluster = createApiCluster(client, () => performance.now());
    const cluster = withSecretsOnlyIn(settings.secretNamespaces, wholeCluster);
    const now = (): Date => new Date();
    const tls = this.#createTls(settings);
    this.#log = log;
    this.#informers = new Informers(client);
    this.#certificates = new CertificateManager({
      settings,
      client,
      cluster: wholeCluster,
      tls,
      report: (event) => log.info(event),
      onError: (error) => this.#failed('identity', { error }, 'The serving certificate could not be kept up to date.'),
    });
    this.#followUps = new FollowUps({
      cluster,
      cache: this.#informers,
      onError: (error) => this.#failed('follow_up', { error }, 'A follow-up failed.'),
    });
    this.#services = {
      cluster,
      cache: this.#informers,
      mutationProof: createMutationProof(() => this.#certificates.proofKeys(), now),
      operations: (namespace, signal) => timed(this.#pool.operations(namespace, signal), this.#metrics),
      computed: (...timing) => this.#metrics.computed(...timing),
      now,
      randomBytes,
      sidecar: settings.sidecar,
    };
    this.#admission = createAdmissionServer({
      tls,
      metrics: this.#metrics,
      acceptsPath: (given) => this.#certificates.acceptsPath(given),
      review: createHandler({
        mutate: (request) => this.#admit(mutate, request),
        validate: (request) => this.#admit(validate, request),
        expect: (name) => this.#followUps.expect(name),
        metrics: this.#metrics,
        log,
      }),
      keepAlive: () => {
        this.#shutdown.recordResponse();
        return this.#notReadyReason() === undefined;
      },
    });
  }

  async start(listen: Listen): Promise<void> {
    this.#exposeMetrics();
    await listen(this.#health, HEALTH_PORT);
    // A replica that has failed a self-test stays up, so that its probe and its metric can say so.
    if (selfTestFailure()) return;
    await listen(this.#admission, ADMISSION_PORT);
    void this.#certificates.run(this.#watching.signal);
    void this.#informers.run(
      {
        observed: (resource) => this.#followUps.observe(resource),
        lost: (kind, error) => this.#failed('watch', { kind, error }, 'A watch was lost.'),
        listed: (kind) => this.#log.debug({ kind }, 'Listed.'),
      },
      this.#watching.signal,
    );
    if (!(await this.#waitUntilReady())) return;
    this.#log.info('Ready.');
    this.#followUps.sweep();
  }

  /** The informers stop after the server, because a follow-up starts only when they see that its resource is stored. */
  async stop(): Promise<void> {
    await this.#shutdown.drain();
    await this.#admission.close();
    await this.#followUps.drain();
    this.#watching.abort();
    await Promise.all([this.#pool.close(), this.#health.close()]);
  }

  /** Why admission requests would fail now. Undefined if they would not. */
  #cannotAdmitReason(): string | undefined {
    if (selfTestFailure()) return selfTestFailure();
    if (!this.#certificates.published) return 'The serving certificate is not yet in the webhook configurations.';
    return this.#informers.hasSynced ? undefined : 'The policies and resources have not been listed yet.';
  }

  /** For the readiness probe. A replica that is shutting down is not ready, but still answers requests. */
  #notReadyReason(): string | undefined {
    return this.#shutdown.started ? 'The replica is shutting down.' : this.#cannotAdmitReason();
  }

  #admit(decide: typeof mutate, request: AdmissionRequest): Promise<Verdict> {
    const reason = this.#cannotAdmitReason();
    if (reason) throw new QubessecError('not_ready', `This replica of qubessec is not ready. ${reason}`);
    return decide(request, this.#services);
  }

  /** False if the shutdown began first. */
  async #waitUntilReady(): Promise<boolean> {
    while (this.#notReadyReason()) {
      if (this.#shutdown.started) return false;
      await sleep(READINESS_POLL_MS);
    }
    return true;
  }

  #failed(task: BackgroundTask, details: object, message: string): void {
    this.#metrics.failed(task);
    this.#log.warn(details, message);
  }

  #createTls({ clientCAFile, clientNames }: Settings): ServingTls {
    if (!clientCAFile) return new ServingTls();
    const onUnknownClient = (): void => this.#metrics.rejected('client');
    return new ServingTls({ readCA: () => readFile(clientCAFile), names: clientNames, onUnknownClient });
  }

  #exposeMetrics(): void {
    this.#metrics.expose({
      selfTestFailed: () => selfTestFailure() !== undefined,
      ready: () => this.#notReadyReason() === undefined,
      certificateExpiry: () => this.#certificates.expiry,
      certificates: () =>
        [...this.#informers.resources('QuantumCertificate')].flatMap(({ metadata: { namespace = '' }, status }) =>
          status?.notBefore && status.notAfter
            ? [{ namespace, notBefore: status.notBefore, notAfter: status.notAfter }]
            : [],
        ),
      watches: () => WATCHED_KINDS.map((kind) => ({ kind, current: this.#informers.isCurrent(kind) })),
      resources: () =>
        RESOURCE_KINDS.flatMap((kind) =>
          [...this.#informers.resources(kind)].map(({ status }) => ({ kind, status: status?.status ?? 'Unknown' })),
        ),
    });
  }
}
