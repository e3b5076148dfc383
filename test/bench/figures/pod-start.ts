import { podLogs, podManifest, waitForPod } from '../../cluster/support/index.ts';
import { prefixed } from '../../support/pods.ts';
import { keyExchange } from '../support/population.ts';
import { interleave, median } from '../support/rounds.ts';
import { createReady, freshName, tenantNamespace, user } from '../support/tenant.ts';

const APP = ['sh', '-c', 'test -s "$QUBESSEC_DIR/ledger/key" && echo with key || echo without key; exec sleep 3600'];

/** The node shares our clock, and its runtime stamps each line of a log. */
async function timeToFirstLine(namespace, annotations, expected) {
  const name = freshName();
  const created = Date.now();
  await user.create(podManifest(namespace, name, { annotations: prefixed(annotations), container: { command: APP } }));
  await waitForPod(namespace, name);
  const line = await podLogs(namespace, name, 'app', { timestamps: true });
  if (!line.includes(expected)) throw new Error(`Pod ${name} should have printed "${expected}": ${line}`);
  return Date.parse(line.split(' ')[0]) - created;
}

export async function measure() {
  const namespace = await tenantNamespace();
  for (const object of keyExchange(namespace, 'ledger')) await createReady(object);
  const { floor, ...actions } = await interleave(
    { warmUp: 1, rounds: 11 },
    {
      encapsulate: () => timeToFirstLine(namespace, { encapsulate: 'ledger' }, 'with key'),
      floor: () => timeToFirstLine(namespace, {}, 'without key'),
      decapsulate: () => timeToFirstLine(namespace, { decapsulate: 'ledger', ciphertext: 'ledger-sender' }, 'with key'),
    },
  );
  return Object.entries(actions).map(([action, times]) => ({
    name: `Pod created to the app's first line, ${action}`,
    unit: 'ms',
    value: median(times),
    floor: median(floor),
    target: { mostRatio: 1.6 },
  }));
}
