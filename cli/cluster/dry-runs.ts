/* Asks the webhook what it would do. It reads Secrets and knows the chart's settings, and a dry run stores nothing. */
import pLimit from 'p-limit';
import { ANNOTATION } from '../../shared/api/group.ts';
import { apiPath } from '../../shared/api/paths.ts';
import type { Resource } from '../../shared/api/status.ts';
import { messageOf } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import type { Reader } from './reader.ts';
import { isForbidden, patchResource } from './requests.ts';
import type { Consumer } from './workloads.ts';

const CONCURRENCY = 8;
/** Long enough for the API server to give up on the mutating webhook and report the validating one. */
const TIMEOUT_MS = 45_000;
const OUR_REFUSAL = /admission webhook "[\w.-]+\.qubessec\.io" denied the request: (.*)/s;
const OUR_OUTAGE = /failed calling webhook "[\w.-]+\.qubessec\.io"/;

export type DryRun =
  | { readonly result: 'admitted'; readonly resource: Resource }
  | { readonly result: 'refused'; readonly message: string }
  | { readonly result: 'forbidden' }
  /** The webhook did not answer, the object is gone, or something other than our webhook stopped the request. */
  | { readonly result: 'unknown' };

/** The words of our webhook in an error or an event, on one line. */
export function ourRefusalIn(message: string): string | undefined {
  return OUR_REFUSAL.exec(message)?.[1]?.replace(/\s+/g, ' ');
}

export class DryRuns {
  readonly #reader: Reader;
  /** Each `KIND/NAMESPACE` where the user lacks the permission, so that it is not tried for each object. */
  readonly #forbidden = new Set<string>();
  /** A few at a time, so that a large cluster's check does not crowd out the requests of its users. */
  readonly #limit = pLimit(CONCURRENCY);
  #isDown = false;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** Sends the resource through admission as it is, which compares it with its Secret. */
  touch(resource: Resource): Promise<DryRun> {
    return this.#annotate(resource, { [ANNOTATION.touch]: 'check' });
  }

  /** The request that `qubessec sync` sends for a certificate that is due. */
  renew(certificate: Resource): Promise<DryRun> {
    return this.#annotate(certificate, { [ANNOTATION.renew]: certificate.status?.fingerprint ?? '' });
  }

  /** The request that a workload's controller sends. */
  createPod({ name: { namespace, name }, template }: Consumer): Promise<DryRun> {
    const { labels, annotations } = template.metadata ?? {};
    const metadata = { generateName: `${name}-`, labels, annotations };
    const pod = { apiVersion: 'v1', kind: 'Pod', metadata, spec: template.spec };
    const path = `${apiPath('Pod', namespace)}?dryRun=All`;
    return this.#enqueue(`Pod/${namespace}`, () =>
      this.#reader.client.request('POST', path, pod, { timeoutMs: TIMEOUT_MS }),
    );
  }

  #annotate(resource: Resource, annotations: Record<string, string>): Promise<DryRun> {
    const name = nameOf(resource);
    const options = { dryRun: true, timeoutMs: TIMEOUT_MS };
    return this.#enqueue(`${name.kind}/${name.namespace}`, () =>
      patchResource(this.#reader.client, name, { metadata: { annotations } }, options),
    );
  }

  #enqueue(scope: string, request: () => Promise<unknown>): Promise<DryRun> {
    return this.#limit(() => this.#send(scope, request));
  }

  async #send(scope: string, request: () => Promise<unknown>): Promise<DryRun> {
    if (this.#forbidden.has(scope)) return { result: 'forbidden' };
    if (this.#isDown) return { result: 'unknown' };
    try {
      return { result: 'admitted', resource: (await request()) as Resource };
    } catch (error) {
      if (isForbidden(error)) {
        this.#forbidden.add(scope);
        return { result: 'forbidden' };
      }
      const message = ourRefusalIn(messageOf(error));
      if (hasStatus(error, 0, 429, 503, 504) || OUR_OUTAGE.test(messageOf(error))) {
        this.#isDown = true;
        const reason = 'It did not answer a dry run, so no Pod that asks for keys can start. Run "qubessec check".';
        this.#reader.skip('what the webhook would admit', reason);
        return { result: 'unknown' };
      }
      return message === undefined ? { result: 'unknown' } : { result: 'refused', message };
    }
  }
}
