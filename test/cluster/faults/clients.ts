// Users who go on applying resources and starting Pods, and try again whenever a request fails.
import { setTimeout as pause } from 'node:timers/promises';
import { api, podManifest, waitFor } from '../support/index.ts';

const ALGORITHMS = ['ML-KEM-512', 'ML-KEM-768', 'ML-KEM-1024'];

/** The four resources of a key exchange and a random number. Most orders send something before what it needs. */
function bundleOf(namespace, number) {
  const named = (role) => `${role}-${number}`;
  const deletionPolicy = number % 2 ? 'Delete' : undefined;
  const resources = [
    ['QuantumKEMKeyPair', 'pair', { algorithm: ALGORITHMS[number % ALGORITHMS.length], deletionPolicy }],
    ['QuantumEncapsulateSecret', 'sent', { publicKeyRef: { name: named('pair') } }],
    [
      'QuantumDecapsulateSecret',
      'received',
      { privateKeyRef: { name: named('pair') }, ciphertextRef: { name: named('sent') } },
    ],
    ['QuantumDerivedKey', 'derived', { sharedSecretRef: { name: named('received') }, deletionPolicy }],
    ['QuantumRandomNumber', 'random', { bytes: 32 }],
  ].map(([kind, role, spec]) => ({ kind, metadata: { namespace, name: named(role) }, spec }));
  // Counting in a mixed radix goes through all 120 orders.
  let order = number * 49;
  return [5, 4, 3, 2, 1].map((left) => {
    const [resource] = resources.splice(order % left, 1);
    order = Math.floor(order / left);
    return resource;
  });
}

export class Clients {
  /** What the API server last answered for each resource, by `NAMESPACE/NAME`. */
  accepted = new Map();
  pods = [];
  /** Every request that failed: `{ status, message }`. */
  failures = [];
  #bundles = 0;
  #podsWanted = 0;
  #stopping = false;
  #running;

  /** `restMs` between a client's bundles bounds the load. */
  constructor(namespaces, { clients, restMs }) {
    this.restMs = restMs;
    const work = Array.from({ length: clients }, (_, client) => this.#work(namespaces[client % namespaces.length]));
    this.#running = Promise.all(work);
    // A failure is reported by stop().
    this.#running.catch(() => {});
  }

  /** Waits until `count` more resources have been accepted, and asks for a Pod among them. */
  async progress(count) {
    const wanted = this.accepted.size + count;
    this.#podsWanted++;
    await Promise.race([
      this.#running,
      waitFor('the clients to get on', () => this.accepted.size >= wanted, { timeout: 600_000 }),
    ]);
  }

  async stop() {
    this.#stopping = true;
    await this.#running;
  }

  async #work(namespace) {
    while (!this.#stopping) {
      const number = this.#bundles++;
      for (const resource of bundleOf(namespace, number)) this.#note(await this.#create(resource));
      const rotate = () => api.patch('QuantumRandomNumber', namespace, `random-${number}`, { spec: { revision: 2 } });
      this.#note(await this.#persist(`the rotation of random-${number}`, rotate));
      if (this.#podsWanted > 0) await this.#startPod(namespace, number);
      await pause(this.restMs);
    }
  }

  async #startPod(namespace, number) {
    this.#podsWanted--;
    // A Pod whose keys are still Pending is rightly refused, which would count as a failed request.
    await waitFor(
      `sent-${number}`,
      async () => (await api.get('QuantumEncapsulateSecret', namespace, `sent-${number}`)).status.status === 'Success',
    );
    const annotations = { 'qubessec.io/decapsulate': `pair-${number}`, 'qubessec.io/ciphertext': `sent-${number}` };
    await this.#create(podManifest(namespace, `app-${number}`, { annotations }));
    this.pods.push({ namespace, number });
  }

  #note(resource) {
    this.accepted.set(`${resource.metadata.namespace}/${resource.metadata.name}`, resource);
  }

  /** An attempt whose answer was lost may have been stored. */
  #create(object) {
    const { namespace, name } = object.metadata;
    const stored = (error) => (error.status === 409 ? api.get(object.kind, namespace, name) : Promise.reject(error));
    return this.#persist(`${object.kind} ${name}`, () => api.create(object).catch(stored));
  }

  #persist(what, attempt) {
    const noteFailure = (error) => {
      this.failures.push({ status: error.status, message: `${what}: ${error.message}` });
      throw error;
    };
    return waitFor(what, () => attempt().catch(noteFailure), { interval: 250 });
  }
}
