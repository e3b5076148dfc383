import { Counter, Gauge, Histogram, Registry, collectDefaultMetrics } from 'prom-client';
import { renewalTime } from '../../shared/api/status.ts';
import type { Algorithm } from '../../shared/crypto/algorithms.ts';
import { activeBackend } from '../../shared/crypto/backend.ts';
import type { Operations } from '../../shared/crypto/operations.ts';
import { VERSION } from '../../shared/version.ts';

export type Phase = 'mutate' | 'validate';
export type AdmissionOutcome = 'allowed' | 'refused' | 'failed';
/** Why a call was turned away before admission. */
export type Rejection = 'path' | 'malformed' | 'size' | 'load' | 'client';
/** The values of the `task` label. `identity` is the rotation of the serving certificate. */
export type BackgroundTask = 'identity' | 'follow_up' | 'watch';

interface Validity {
  readonly namespace: string;
  readonly notBefore: string;
  readonly notAfter: string;
}

/** Where the gauges get their values, at each scrape. */
export interface GaugeSources {
  readonly selfTestFailed: () => boolean;
  readonly ready: () => boolean;
  readonly certificateExpiry: () => Date | undefined;
  /** The validity of each QuantumCertificate, as in its status. */
  readonly certificates: () => Iterable<Validity>;
  readonly watches: () => Iterable<{ kind: string; current: boolean }>;
  readonly resources: () => Iterable<{ kind: string; status: string }>;
}

const BUCKET_SECONDS = [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** The Prometheus metrics. No label's value comes straight from a request, so cardinality is bounded. */
export class Metrics {
  readonly registry = new Registry();
  readonly #admissions = this.#counter('admissions_total', 'Reviews answered.', ['phase', 'kind', 'outcome']);
  readonly #findings = this.#counter('policy_findings_total', 'Objects allowed in breach of a policy.', ['kind']);
  readonly #rejections = this.#counter('rejected_calls_total', 'Calls turned away before admission.', ['reason']);
  readonly #failures = this.#counter('background_failures_total', 'Failures outside any request.', ['task']);
  readonly #latency = this.#histogram('admission_duration_seconds', 'Time to decide a review.', ['phase', 'kind']);
  readonly #crypto = this.#histogram('crypto_duration_seconds', 'Time of an operation, with its wait for a worker.', [
    'operation',
    'algorithm',
  ]);

  admitted(phase: Phase, kind: string, outcome: AdmissionOutcome, seconds: number): void {
    this.#admissions.inc({ phase, kind, outcome });
    this.#latency.observe({ phase, kind }, seconds);
  }

  policyViolated(kind: string): void {
    this.#findings.inc({ kind });
  }

  rejected(reason: Rejection): void {
    this.#rejections.inc({ reason });
  }

  failed(task: BackgroundTask): void {
    this.#failures.inc({ task });
  }

  computed(operation: string, algorithm: string, seconds: number): void {
    this.#crypto.observe({ operation, algorithm }, seconds);
  }

  /** Adds the gauges, and those of the process. */
  expose(sources: GaugeSources): void {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    this.#gauge('build_info', 'Always 1.', ['version', 'backend'], (gauge) =>
      gauge.set({ version: VERSION, backend: activeBackend().name }, 1),
    );
    this.#gauge('ready', '1 while the replica takes requests.', [], (gauge) => gauge.set(Number(sources.ready())));
    this.#gauge('self_test_failed', '1 once a self-test has failed and cryptography has stopped.', [], (gauge) =>
      gauge.set(Number(sources.selfTestFailed())),
    );
    this.#gauge('serving_certificate_expiry_timestamp_seconds', 'When the serving certificate ends.', [], (gauge) => {
      const expiry = sources.certificateExpiry();
      if (expiry) gauge.set(expiry.getTime() / 1000);
      else gauge.remove();
    });
    const earliest = (event: string, help: string, timeOf: (certificate: Validity) => number): void =>
      this.#gauge(`certificate_earliest_${event}_timestamp_seconds`, help, ['namespace'], (gauge) => {
        const times = new Map<string, number>();
        for (const certificate of sources.certificates()) {
          const { namespace } = certificate;
          times.set(namespace, Math.min(times.get(namespace) ?? Infinity, timeOf(certificate)));
        }
        gauge.reset();
        for (const [namespace, milliseconds] of times) gauge.set({ namespace }, milliseconds / 1000);
      });
    earliest('expiry', 'When the first QuantumCertificate of a namespace expires.', ({ notAfter }) =>
      Date.parse(notAfter),
    );
    earliest(
      'renewal',
      'When the first QuantumCertificate of a namespace is due for renewal.',
      ({ notBefore, notAfter }) => renewalTime(notBefore, notAfter),
    );
    this.#gauge('watch_up', '1 while the copy of a kind is being kept up to date.', ['kind'], (gauge) => {
      for (const { kind, current } of sources.watches()) gauge.set({ kind }, Number(current));
    });
    this.#gauge('resources', 'Stored resources, as this replica sees them.', ['kind', 'status'], (gauge) => {
      gauge.reset();
      for (const labels of sources.resources()) gauge.inc(labels);
    });
  }

  #counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `qubessec_${name}`, help, labelNames, registers: [this.registry] });
  }

  #histogram(name: string, help: string, labelNames: string[]): Histogram {
    return new Histogram({
      name: `qubessec_${name}`,
      help,
      labelNames,
      buckets: BUCKET_SECONDS,
      registers: [this.registry],
    });
  }

  #gauge(name: string, help: string, labelNames: string[], read: (gauge: Gauge) => void): void {
    const collect = (): void => read(gauge);
    const gauge = new Gauge({ name: `qubessec_${name}`, help, labelNames, registers: [this.registry], collect });
  }
}

/** Wraps cryptographic operations, to record the duration of each. */
export function timed(operations: Operations, metrics: Pick<Metrics, 'computed'>): Operations {
  function time<Result>(operation: string, { name }: Algorithm, work: () => Promise<Result>): Promise<Result> {
    const started = performance.now();
    return work().finally(() => metrics.computed(operation, name, (performance.now() - started) / 1000));
  }
  return {
    generateKeyPair: (algorithm) => time('generate', algorithm, () => operations.generateKeyPair(algorithm)),
    checkKeyPair: (key) => time('check', key.algorithm, () => operations.checkKeyPair(key)),
    sign: (key, ...rest) => time('sign', key.algorithm, () => operations.sign(key, ...rest)),
    verify: (key, ...rest) => time('verify', key.algorithm, () => operations.verify(key, ...rest)),
  };
}
