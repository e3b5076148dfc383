import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import type { Cluster } from './cluster.ts';

/**
 * The cluster as the chart's value `namespaces` leaves it to the webhook. RBAC is what keeps it from other Secrets.
 * This only says why, where the API server's 403 would tell the user to grant the webhook more. Empty means all.
 */
export function withSecretsOnlyIn(namespaces: readonly string[], cluster: Cluster): Cluster {
  if (namespaces.length === 0) return cluster;

  // The message lists no other namespace: the requester may not be allowed to know of them.
  function inListed<Result>(namespace: string | undefined, call: () => Promise<Result>): Promise<Result> {
    if (namespace !== undefined && namespaces.includes(namespace)) return call();
    const cause = `qubessec is installed without permission to use Secrets in namespace ${quote(namespace)}.`;
    const remedy = 'Use another namespace, or have an administrator add this one to the Helm value "namespaces".';
    return Promise.reject(new QubessecError('namespace_not_listed', `${cause} ${remedy}`));
  }

  return {
    ...cluster,
    getSecret: (namespace, name) => inListed(namespace, () => cluster.getSecret(namespace, name)),
    createSecret: (secret) => inListed(secret.metadata.namespace, () => cluster.createSecret(secret)),
    replaceSecret: (secret) => inListed(secret.metadata.namespace, () => cluster.replaceSecret(secret)),
  };
}
