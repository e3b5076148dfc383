// What happens to the cluster. Each event makes sure that it really bit, and returns when it is over.
import { IDENTITY_SECRET, publishedIdentity, servedCertificate } from '../support/identity.ts';
import {
  RELEASE,
  SYSTEM_NAMESPACE,
  afterwards,
  api,
  containerStatuses,
  isPodReady,
  killContainer,
  kubectl,
  restartApiServer,
  rollWebhook,
  waitFor,
  waitForPod,
  webhookPods,
} from '../support/index.ts';

const FLOW_CONTROL = 'flowcontrol.apiserver.k8s.io/v1';
const THROTTLE = 'qubessec-test-throttle';

async function rotateCA() {
  const served = async () =>
    (await Promise.all((await webhookPods()).map(servedCertificate))).map(({ issuer }) => issuer);
  const [[oldIssuer], { path }] = await Promise.all([served(), publishedIdentity()]);
  await kubectl([
    '-n',
    SYSTEM_NAMESPACE,
    'annotate',
    '--overwrite',
    'secret',
    IDENTITY_SECRET,
    'qubessec.io/renew=now',
  ]);
  await waitFor(
    'a new path and a new CA',
    async () => (await publishedIdentity()).path !== path && !(await served()).includes(oldIssuer),
  );
}

async function killReplicas(count) {
  const restarts = (pod) => containerStatuses(pod)[0].restartCount;
  const pods = (await webhookPods()).sort((left, right) => restarts(left) - restarts(right)).slice(0, count);
  await Promise.all(pods.map(({ metadata }) => killContainer(SYSTEM_NAMESPACE, metadata.name, 'webhook')));
  for (const before of pods) {
    await waitForPod(
      SYSTEM_NAMESPACE,
      before.metadata.name,
      (pod) => restarts(pod) > restarts(before) && isPodReady(pod),
    );
  }
}

async function throttledCalls() {
  const series = new RegExp(`^apiserver_flowcontrol_rejected_requests_total.*"${THROTTLE}".* (\\d+)$`, 'm');
  return Number(series.exec(await api.send('GET', '/metrics'))?.[1] ?? 0);
}

/** Gives the webhook's account the smallest share of the API server, and no queue. */
async function throttle() {
  const limited = { nominalConcurrencyShares: 0, borrowingLimitPercent: 0, limitResponse: { type: 'Reject' } };
  const rule = {
    subjects: [{ kind: 'ServiceAccount', serviceAccount: { namespace: SYSTEM_NAMESPACE, name: RELEASE } }],
    resourceRules: [{ verbs: ['*'], apiGroups: ['*'], resources: ['*'], namespaces: ['*'], clusterScope: true }],
  };
  const specs = {
    PriorityLevelConfiguration: { type: 'Limited', limited },
    FlowSchema: { priorityLevelConfiguration: { name: THROTTLE }, matchingPrecedence: 2, rules: [rule] },
  };
  const lift = () => Promise.all(Object.keys(specs).map((kind) => api.remove(`${FLOW_CONTROL}/${kind}`, '', THROTTLE)));
  const before = await throttledCalls();
  afterwards(lift);
  for (const [kind, spec] of Object.entries(specs))
    await api.apply({ apiVersion: FLOW_CONTROL, kind, metadata: { name: THROTTLE }, spec });
  await waitFor('calls to be throttled', async () => (await throttledCalls()) >= before + 20, { interval: 1000 });
  await lift();
}

async function exhaustSecretQuota({ namespaces: [namespace], clients }) {
  const refusals = () =>
    clients.failures.filter(({ status, message }) => status === 403 && message.includes('exceeded quota')).length;
  const before = refusals();
  await api.create({ kind: 'ResourceQuota', metadata: { namespace, name: 'full' }, spec: { hard: { secrets: '1' } } });
  await waitFor('the quota to refuse Secrets', () => refusals() >= before + 10);
  await api.remove('ResourceQuota', namespace, 'full');
}

/** No request may fail during these. */
export const GRACEFUL_EVENTS = {
  'a rolling restart': rollWebhook,
  'a rotation of the CA': rotateCA,
};

export const FAULTS = {
  'SIGKILL of one replica': () => killReplicas(1),
  'throttling with 429': throttle,
  'a Secret quota that is used up': exhaustSecretQuota,
  'SIGKILL of the API server': () => restartApiServer(),
  'SIGKILL of every replica': () => killReplicas(Infinity),
};
