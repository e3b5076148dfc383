import type { Resource } from '../../shared/api/status.ts';
import { isRecord, type Secret, type User } from '../../shared/kubernetes/objects.ts';
import { apiPath, endpointOf } from '../../shared/kubernetes/paths.ts';
import { quote } from '../../shared/problems.ts';
import type { CallOptions, Client } from './client.ts';
import { rememberPermissions } from './permissions.ts';
import { ApiError, type Access, type Cluster } from './port.ts';
import { redact } from './redact.ts';

/**
 * Every call here can be repeated. A write that did arrive the first time fails with 409 the second, which callers
 * already expect from another replica.
 */
export const QUICK_CALL: CallOptions = { timeoutMs: 8000, repeatable: true };
/** An annotation passes through admission, where a slow signature may be waiting. */
const ADMITTED_CALL: CallOptions = { timeoutMs: 35_000, repeatable: true };

async function writeSecret(client: Client, method: 'POST' | 'PUT', secret: Secret): Promise<void> {
  const { namespace = '', name = '' } = secret.metadata;
  try {
    await client.request(method, apiPath('Secret', namespace, method === 'PUT' ? name : undefined), secret, QUICK_CALL);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    throw new ApiError(error.status, `Secret ${quote(name)} could not be written: ${redact(error.message, secret)}`);
  }
}

async function reviewAccess(client: Client, user: User, { verb, kind, namespace, name }: Access): Promise<boolean> {
  const { group, plural } = endpointOf(kind);
  const review = {
    apiVersion: 'authorization.k8s.io/v1',
    kind: 'SubjectAccessReview',
    spec: {
      user: user.username,
      uid: user.uid,
      groups: user.groups,
      extra: user.extra,
      resourceAttributes: { verb, group, version: 'v1', resource: plural, namespace, name },
    },
  };
  const answer = await client.request('POST', apiPath(review.kind, ''), review, QUICK_CALL);
  return isRecord(answer) && isRecord(answer.status) && answer.status.allowed === true;
}

/** The port's adapter for a real API server. `now` gives milliseconds since any fixed moment. */
export function createApiCluster(client: Client, now: () => number): Cluster {
  return {
    getResource: async ({ kind, namespace, name }) =>
      (await client.find(apiPath(kind, namespace, name), QUICK_CALL)) as Resource | undefined,
    getSecret: async (namespace, name) =>
      (await client.find(apiPath('Secret', namespace, name), QUICK_CALL)) as Secret | undefined,
    createSecret: (secret) => writeSecret(client, 'POST', secret),
    replaceSecret: (secret) => writeSecret(client, 'PUT', secret),
    async annotate({ kind, namespace, name }, annotations, resourceVersion) {
      const patch = { metadata: { annotations, resourceVersion } };
      await client.request('PATCH', apiPath(kind, namespace, name), patch, ADMITTED_CALL);
    },
    allows: rememberPermissions((user, access) => reviewAccess(client, user, access), now),
  };
}
