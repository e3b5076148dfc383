import type { V1MutatingWebhook } from '@kubernetes/client-node/dist/gen/models/V1MutatingWebhook.js';
import type { V1PodStatus } from '@kubernetes/client-node/dist/gen/models/V1PodStatus.js';
import { API_VERSION, GROUP, KIND_NAMES } from '../../shared/api/group.ts';
import { apiPath, endpointOf } from '../../shared/api/paths.ts';
import { POD_REQUEST_KIND } from '../../shared/api/pod-request.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { messageOf, QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import type { KubeObject, Wire } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { EXIT, formatTable, type Io, type OutputOptions, printResult } from '../io/io.ts';
import type { Connection } from './connection.ts';
import { list } from './requests.ts';
import {
  describeAdmissionPolicies,
  describeSecretAccess,
  readDeployment,
  type WebhookName,
} from './webhook-permissions.ts';

/** The first Kubernetes whose webhooks have `matchConditions` by default. */
const MIN_MINOR_VERSION = 30;
const REINSTALL = 'Install the chart again.';

interface Check {
  readonly name: string;
  /** Returns what it found, or throws what is wrong. */
  readonly run: (client: Connection['client'], namespace: string) => Promise<string>;
  /** Set when its failure would make every later check fail for the same reason. */
  readonly stopsOnFailure?: true;
}

interface CheckResult {
  readonly check: string;
  readonly result: 'ok' | 'failed' | 'skipped';
  readonly detail: string;
}

function unhealthy(message: string): never {
  throw new QubessecError('unhealthy', message);
}

async function checkVersion(client: Client): Promise<string> {
  const { gitVersion } = (await client.request('GET', '/version')) as { gitVersion: string };
  const minor = Number(/^v1\.(\d+)/.exec(gitVersion)?.[1]);
  return minor < MIN_MINOR_VERSION
    ? unhealthy(`${gitVersion} is too old. Upgrade to 1.${MIN_MINOR_VERSION} or later.`)
    : gitVersion;
}

/** Asks discovery, which any user may read, and which lists a kind only once it is served. */
async function checkCrds(client: Client): Promise<string> {
  const served = (await client.find(`/apis/${API_VERSION}`)) as { resources: { kind: string }[] } | undefined;
  if (!served) unhealthy('qubessec is not installed in this cluster. Install the chart.');
  const kinds = [...Object.keys(KIND_NAMES), POD_REQUEST_KIND];
  const missing = kinds.filter((kind) => !served.resources.some((resource) => resource.kind === kind));
  const names = missing.map((kind) => `${endpointOf(kind).plural}.${GROUP}`);
  if (names.length > 0) unhealthy(`The cluster lacks ${names.join(', ')}. ${REINSTALL}`);
  return `${kinds.length} kinds are served`;
}

/** Found by their rules, since a release can have any name. */
async function ourWebhooks(client: Client, kind: string): Promise<[V1MutatingWebhook, ...V1MutatingWebhook[]]> {
  const configurations: (KubeObject & { webhooks?: V1MutatingWebhook[] })[] = await list(client, kind, '');
  const isOurs = ({ rules = [] }: V1MutatingWebhook): boolean =>
    rules.some(({ apiGroups }) => apiGroups?.includes(GROUP));
  const [first, ...rest] = configurations.flatMap(({ webhooks = [] }) => (webhooks.some(isOurs) ? webhooks : []));
  return first ? [first, ...rest] : unhealthy(`No ${kind} covers ${GROUP}. ${REINSTALL}`);
}

async function checkConfigurations(client: Client): Promise<string> {
  const mutating = await ourWebhooks(client, 'MutatingWebhookConfiguration');
  const validating = await ourWebhooks(client, 'ValidatingWebhookConfiguration');
  const hasPath = mutating.every(({ clientConfig }) => clientConfig.service?.path?.startsWith('/mutate/'));
  if (!hasPath || [...mutating, ...validating].some(({ clientConfig }) => !clientConfig.caBundle)) {
    unhealthy('The webhook has not written its CA and path into its configurations. It does so once a replica starts.');
  }
  if (mutating.some(({ failurePolicy }) => failurePolicy !== 'Ignore')) {
    unhealthy(`A mutating webhook's failurePolicy is not Ignore, so a failed call shows its secret path. ${REINSTALL}`);
  }
  if (validating.some(({ failurePolicy }) => failurePolicy !== 'Fail')) {
    unhealthy(`A validating webhook's failurePolicy is not Fail, so an outage admits unchecked objects. ${REINSTALL}`);
  }
  return 'both have a CA and a path';
}

function whyNotReady({ conditions = [], containerStatuses = [] }: Wire<V1PodStatus>): string | undefined {
  if (conditions.some(({ type, status }) => type === 'Ready' && status === 'True')) return undefined;
  const [{ state, lastState } = {}] = containerStatuses;
  const cause = lastState?.terminated ?? state?.terminated ?? state?.waiting;
  if (cause) return [cause.reason, cause.message?.trim()].filter(Boolean).join(': ');
  return conditions.find(({ status }) => status === 'False')?.message ?? 'it has not started';
}

async function ourService(client: Client): Promise<WebhookName> {
  const [{ clientConfig }] = await ourWebhooks(client, 'ValidatingWebhookConfiguration');
  return clientConfig.service ?? unhealthy(`The webhook points at no Service. ${REINSTALL}`);
}

async function checkReplicas(client: Client): Promise<string> {
  const { namespace, name } = await ourService(client);
  const path = `${apiPath('Namespace', '', namespace)}/services/${encodeURIComponent(name)}`;
  const service = (await client.find(path)) as { spec: { selector?: Record<string, string> } } | undefined;
  if (!service) unhealthy(`The Service ${namespace}/${name} does not exist. ${REINSTALL}`);

  const labelSelector = Object.entries(service.spec.selector ?? {}).map((pair) => pair.join('='));
  const all = await list(client, 'Pod', namespace, { labelSelector: labelSelector.join(',') });
  const pods = all.filter(({ metadata }) => !metadata.deletionTimestamp);
  if (pods.length === 0)
    unhealthy(`The webhook has no Pod. See why with: kubectl -n ${namespace} describe deployments`);
  const notReady = pods.flatMap(({ metadata, status }) => {
    const reason = whyNotReady(status ?? {});
    return reason === undefined ? [] : [`${metadata.name ?? ''}: ${reason}`];
  });
  const count = `${pods.length - notReady.length} of ${pods.length} ready in ${namespace}`;
  return notReady.length > 0 ? unhealthy(`${count}. ${notReady.join('; ')}`) : count;
}

/** The user's namespace, unless the install is known to have no Secrets there. Earlier checks report any error. */
async function namespaceToProbe(client: Client, preferred: string): Promise<string> {
  const { namespaces } = await ourService(client)
    .then((service) => readDeployment(client, service))
    .catch(() => ({ namespaces: [preferred] }));
  return namespaces.includes(preferred) ? preferred : (namespaces[0] ?? preferred);
}

/** Sends a dry run through both webhooks. The number is long enough for any policy's minimum. */
async function checkAdmission(client: Client, preferred: string): Promise<string> {
  const namespace = await namespaceToProbe(client, preferred);
  const kind = 'QuantumRandomNumber';
  const probe = { apiVersion: API_VERSION, kind, metadata: { name: 'qubessec-check' }, spec: { bytes: 65_536 } };
  try {
    const { status } = (await client.request('POST', `${apiPath(kind, namespace)}?dryRun=All`, probe)) as Resource;
    if (!isReady(status)) unhealthy(`A resource was admitted without a result, so no webhook ran. ${REINSTALL}`);
  } catch (error) {
    // A webhook's refusal may also be a 403, and must not pass for a missing RBAC permission.
    if (hasStatus(error, 403) && error instanceof Error && error.message.includes('admission webhook')) {
      unhealthy(error.message);
    }
    throw error;
  }
  return `a dry run in ${namespace} got its result`;
}

const CHECKS: readonly Check[] = [
  { name: 'Kubernetes', run: checkVersion, stopsOnFailure: true },
  { name: 'Definitions', run: checkCrds, stopsOnFailure: true },
  { name: 'Webhook configurations', run: checkConfigurations },
  { name: 'Admission policies', run: describeAdmissionPolicies },
  { name: 'Access to Secrets', run: async (client) => describeSecretAccess(client, await ourService(client)) },
  { name: 'Replicas', run: checkReplicas },
  { name: 'Admission', run: checkAdmission },
];

async function runCheck({ name, run }: Check, { client, namespace }: Connection): Promise<CheckResult> {
  try {
    return { check: name, result: 'ok', detail: await run(client, namespace) };
  } catch (error) {
    // The API server's error for a failed call holds the URL, and with it the path that guards the mutating webhook.
    const detail = messageOf(error).replace(/\/mutate\/[^\s"?]+/g, '/mutate/[redacted]');
    return { check: name, result: hasStatus(error, 403) ? 'skipped' : 'failed', detail: detail.replace(/\s+/g, ' ') };
  }
}

export async function check(connection: Connection, options: OutputOptions, io: Io): Promise<void> {
  const checks: CheckResult[] = [];
  for (const step of CHECKS) {
    const outcome = await runCheck(step, connection);
    checks.push(outcome);
    if (step.stopsOnFailure && outcome.result === 'failed') break;
  }
  // Only the last check is end to end, so a user who lacks permission to run it is never told "healthy".
  const healthy = checks.every(({ result }) => result !== 'failed') && checks.at(-1)?.result === 'ok';
  const rows = checks.map((outcome) => [outcome.check, outcome.result, outcome.detail]);
  printResult(io, options, { healthy, checks }, formatTable([['CHECK', 'RESULT', 'DETAIL'], ...rows]));
  if (!healthy) io.exitCode = EXIT.failure;
}
