/* What the cluster lets the webhook do, for `qubessec check`. */
import type { V1DeploymentSpec } from '@kubernetes/client-node/dist/gen/models/V1DeploymentSpec.js';
import { apiPath } from '../../shared/api/paths.ts';
import { QubessecError } from '../../shared/errors.ts';
import { serviceAccount, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { createApiCluster } from '../../webhook/cluster/api-cluster.ts';
import type { Client } from '../../webhook/cluster/client.ts';

/** The Deployment has the name of its Service. */
export interface WebhookName {
  readonly namespace: string;
  readonly name: string;
}

/** The chart's policies, each by its key under the value `admissionPolicies`. */
const ADMISSION_POLICIES = {
  protectSecrets: 'qubessec-protect-secrets',
  protectPods: 'qubessec-protect-pods',
  refuseStoredPodRequests: 'qubessec-refuse-stored-pod-requests',
  limitSecretWrites: 'qubessec-limit-secret-writes',
  limitResourceUpdates: 'qubessec-limit-resource-updates',
  limitWebhookConfigurations: 'qubessec-limit-webhook-configurations',
};

/** The webhook's service account, and the chart's value `namespaces`. */
export async function readDeployment(
  client: Client,
  { namespace, name }: WebhookName,
): Promise<{ account: string; namespaces: string[] }> {
  const { spec } = (await client.request('GET', apiPath('Deployment', namespace, name))) as { spec: V1DeploymentSpec };
  const { serviceAccountName = 'default', containers = [] } = spec.template.spec ?? {};
  const listed = containers.flatMap(({ env = [] }) => env).find((each) => each.name === 'QUBESSEC_SECRET_NAMESPACES');
  return { account: serviceAccountName, namespaces: listed?.value ? listed.value.split(',') : [] };
}

/** Says where the webhook may use Secrets. It throws if RBAC allows more or less than the install asked for. */
export async function describeSecretAccess(client: Client, webhook: WebhookName): Promise<string> {
  const { account, namespaces } = await readDeployment(client, webhook);
  const cluster = createApiCluster(client, () => performance.now());
  const mayGetIn = (namespace: string): Promise<boolean> =>
    cluster.allows(serviceAccount(webhook.namespace, account), { verb: 'get', kind: 'Secret', namespace });
  const isClusterWide = await mayGetIn('');
  if (namespaces.length === 0) {
    if (isClusterWide) return 'cluster-wide: the webhook may use Secrets in every namespace';
    throw new QubessecError(
      'unhealthy',
      'The webhook has lost its permission to use Secrets. Install the chart again.',
    );
  }
  if (isClusterWide) {
    const cause = 'The value "namespaces" is set, but the webhook may still read Secrets in every namespace.';
    throw new QubessecError('unhealthy', `${cause} Remove the ClusterRoleBinding that lets ${account} do so.`);
  }
  const allowed = await Promise.all(namespaces.map(mayGetIn));
  const lacking = namespaces.filter((_, index) => !allowed[index]);
  if (lacking.length === 0) return `limited: the webhook may use Secrets only in ${namespaces.join(', ')}`;
  const cause = `The webhook may not use Secrets in ${lacking.join(', ')}, though the value "namespaces" says so.`;
  throw new QubessecError('unhealthy', `${cause} If a namespace was created again, run helm upgrade.`);
}

/** A policy that is off is the installer's choice, so it is named and is no failure. */
export async function describeAdmissionPolicies(client: Client): Promise<string> {
  const isOn = async (name: string): Promise<boolean> => {
    const find = (plural: string): Promise<unknown> =>
      client.find(`/apis/admissionregistration.k8s.io/v1/${plural}/${name}`);
    const binding = (await find('validatingadmissionpolicybindings')) as KubeObject | undefined;
    const { validationActions = [] } = (binding?.spec ?? {}) as { validationActions?: string[] };
    return validationActions.includes('Deny') && (await find('validatingadmissionpolicies')) !== undefined;
  };
  const states = await Promise.all(Object.values(ADMISSION_POLICIES).map(isOn));
  const off = Object.keys(ADMISSION_POLICIES).filter((_, index) => !states[index]);
  return off.length === 0 ? `all ${states.length} are on` : `off: ${off.join(', ')}`;
}
