import { api, createForTest, podLogs, podManifest, waitFor, waitForPod } from '../../cluster/support/index.ts';
import { prefixed } from '../../support/pods.ts';
import { sealedSecret } from '../../support/sealed-secrets.ts';
import { keyExchange, passwords, sealingKeyIn, workloadCA } from '../support/population.ts';
import { interleave, median } from '../support/rounds.ts';
import { createReady, freshName, tenantNamespace, user } from '../support/tenant.ts';

const TUNNEL = { identity: 'workloads', accept: '15432:5432', allow: 'default' };

/** Each Pod's app starts by looking for its `file`. */
const PODS = {
  encapsulate: { annotations: { encapsulate: 'ledger' }, file: 'ledger/key', mostRatio: 1.5 },
  'identity and a tunnel': {
    annotations: TUNNEL,
    file: 'workloads/tls.key',
    mostRatio: 1.8,
  },
  // Any RuntimeClass makes the webhook choose the probe.
  'identity and a startup probe': {
    annotations: TUNNEL,
    file: 'workloads/tls.key',
    spec: { runtimeClassName: 'bench' },
  },
  secret: { annotations: { secret: 'db' }, file: 'db/password-0', mostRatio: 1.8 },
};

/** The node shares our clock, and its runtime stamps each line of a log. */
async function timeToFirstLine(namespace, { annotations = {}, file, spec }) {
  const name = freshName();
  const check = file ? `test -s "$QUBESSEC_DIR/${file}"` : 'true';
  const container = {
    command: ['sh', '-c', `${check} && echo started || echo no key; trap exit TERM; sleep 3600 & wait`],
  };
  const created = Date.now();
  await user.create(podManifest(namespace, name, { annotations: prefixed(annotations), container, spec }));
  await waitForPod(namespace, name);
  const line = await podLogs(namespace, name, 'app', { timestamps: true });
  if (!line.includes('started')) throw new Error(`Pod ${name} started without ${file}.`);
  // Each Pod that stayed would slow the kubelet down.
  await api.remove('Pod', namespace, name);
  await waitFor('the Pod to go', async () => !(await api.find('Pod', namespace, name)));
  return Date.parse(line.split(' ')[0]) - created;
}

export async function measure() {
  const namespace = await tenantNamespace();
  for (const object of [...keyExchange(namespace, 'ledger'), workloadCA(namespace)]) await createReady(object);
  await createForTest({
    apiVersion: 'node.k8s.io/v1',
    kind: 'RuntimeClass',
    metadata: { name: 'bench' },
    handler: 'runc',
  });
  const key = await createReady(sealingKeyIn(namespace));
  await createReady(await sealedSecret('db', key, passwords(), { serviceAccounts: ['default'] }, { namespace }));
  const starts = Object.entries({ plain: {}, ...PODS }).map(([name, pod]) => [
    name,
    () => timeToFirstLine(namespace, pod),
  ]);
  const { plain, ...times } = await interleave({ warmUp: 1, rounds: 15 }, Object.fromEntries(starts));
  return Object.entries(PODS).map(([name, { mostRatio }]) => ({
    name: `Pod start with ${name}`,
    unit: 'ms',
    value: median(times[name]),
    floor: median(plain),
    against: 'a plain Pod',
    target: mostRatio && { mostRatio },
  }));
}
