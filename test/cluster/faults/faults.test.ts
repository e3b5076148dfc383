import { expect, it } from 'vitest';
import {
  afterwards,
  api,
  freshNamespace,
  needsLocalNode,
  readPodFile,
  secretData,
  waitFor,
  waitForPod,
  waitForWebhook,
} from '../support/index.ts';
import { audit, stillPending } from './audit.ts';
import { Clients } from './clients.ts';
import { FAULTS, GRACEFUL_EVENTS } from './events.ts';

const SIZE =
  process.env.QUBESSEC_TEST_FAULTS === 'full'
    ? { rounds: 2, resources: 2000, clients: 8, restMs: 1500 }
    : { rounds: 1, resources: 200, clients: 4, restMs: 1000 };
/** How many resources are accepted between two events. By then every client has made a request since the first. */
const BETWEEN_EVENTS = 5 * SIZE.clients;

it(
  'no key is lost or changed, and nothing stays Pending, whatever befalls the cluster',
  { timeout: 1_800_000 },
  async (context) => {
    needsLocalNode(context);
    const namespaces = await Promise.all([freshNamespace(), freshNamespace()]);
    afterwards(waitForWebhook);
    const clients = new Clients(namespaces, SIZE);
    afterwards(() => clients.stop());

    async function during(name, event) {
      const before = clients.failures.length;
      await Promise.all([clients.progress(BETWEEN_EVENTS), event({ namespaces, clients })]);
      await clients.progress(BETWEEN_EVENTS);
      // Checked now, because a replica that starts during a later event would make up for a lost follow-up.
      const accepted = [...clients.accepted.keys()];
      const noneIsPending = async () => (await stillPending(accepted, namespaces)).length === 0;
      await waitFor(`every resource to complete after ${name}`, noneIsPending, { interval: 1000 });
      const failures = clients.failures.slice(before);
      console.log(`${name}: ${failures.length} failed requests; ${clients.accepted.size} resources so far`);
      return failures;
    }

    await clients.progress(BETWEEN_EVENTS);
    for (let round = 0; round < SIZE.rounds; round++) {
      for (const [name, event] of Object.entries(GRACEFUL_EVENTS))
        expect.soft(await during(name, event), name).toEqual([]);
      for (const [name, event] of Object.entries(FAULTS)) await during(name, event);
      await waitForWebhook();
      await clients.progress(BETWEEN_EVENTS);
    }
    await clients.progress(SIZE.resources - clients.accepted.size);
    await clients.stop();

    async function passesAudit() {
      const faults = await audit(clients.accepted, namespaces);
      if (faults.length > 0) throw new Error(`It finds ${faults.length} faults:\n${faults.slice(0, 20).join('\n')}`);
      return true;
    }
    await waitFor('the follow-ups to end and the audit to pass', passesAudit, { interval: 2000 });

    expect(clients.pods.length).toBeGreaterThan(0);
    for (const { namespace, number } of clients.pods) {
      await waitForPod(namespace, `app-${number}`);
      const { key } = await secretData(namespace, `derived-${number}`);
      expect(await readPodFile(namespace, `app-${number}`, `/var/run/qubessec/pair-${number}/key`)).toEqual(key);
    }
    console.log(`Audited ${clients.accepted.size} resources and ${clients.pods.length} Pods.`);

    // The audit can fail: it notices a Secret that goes missing.
    const { metadata } = [...clients.accepted.values()].find(({ kind }) => kind === 'QuantumRandomNumber');
    await api.remove('Secret', metadata.namespace, metadata.name);
    expect(await audit(clients.accepted, namespaces)).toEqual([`${metadata.namespace}/${metadata.name} has no Secret`]);
  },
);
