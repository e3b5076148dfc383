import type { V1TokenReview } from '@kubernetes/client-node/dist/gen/models/V1TokenReview.js';
import { apiPath, endpointOf } from '../../shared/api/paths.ts';
import type { Resource } from '../../shared/api/status.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import { isRecord, type Secret, type User, type Wire } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { CallOptions, Client } from './client.ts';
import type { Access, Cluster } from './cluster.ts';
import { cachePermissions } from './permission-cache.ts';
import { shareReads } from './shared-reads.ts';

/**
 * These calls are safe to send twice. If a write did arrive the first time, the second fails with 409, which callers
 * already handle because another replica can cause it too.
 */
export const QUICK_CALL: CallOptions = { timeoutMs: 8000, repeatable: true };
/** Patching an annotation goes through our own webhook, which may have a slow signature to compute. */
const ANNOTATE_CALL: CallOptions = { timeoutMs: 35_000, repeatable: true };

const REDACTED = '[redacted]';
/** Partial leaks of a value: a run of base64 or hex as long as a 128-bit key in hex, or bytes as Go prints them. */
const ENCODED_RUN = /[\w+/]{32,}={0,2}|\[\d{1,3}(?:[ ,]+\d{1,3}){3,}\]/g;

/**
 * Removes a Secret's data from the message of a rejected write. The API server never quotes it, but the message may
 * come from any admission policy or webhook of the cluster.
 */
export function redact(message: string, secret: Secret): string {
  let safe = message;
  for (const value of Object.values(secret.data ?? {}).filter(Boolean)) {
    const bytes = Buffer.from(value, 'base64');
    const hex = bytes.toString('hex');
    for (const form of [value, hex, hex.toUpperCase(), bytes.toString('utf8')]) safe = safe.replaceAll(form, REDACTED);
  }
  return safe.replace(/-----BEGIN [^]*?(-----END [A-Z ]+-----|$)/g, REDACTED).replace(ENCODED_RUN, REDACTED);
}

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

async function reviewToken(client: Client, token: string, audience: string): Promise<User | undefined> {
  const review = {
    apiVersion: 'authentication.k8s.io/v1',
    kind: 'TokenReview',
    spec: { token, audiences: [audience] },
  };
  const answer = await client.request('POST', apiPath(review.kind, ''), review, QUICK_CALL).catch((error: unknown) => {
    if (!(error instanceof ApiError)) throw error;
    throw new ApiError(
      error.status,
      `The Pod's token could not be checked: ${error.message.replaceAll(token, REDACTED)}`,
    );
  });
  const { authenticated, audiences, user } = (answer as Wire<V1TokenReview>).status ?? {};
  // An authenticator that knows nothing of audiences says "authenticated" too, but does not name ours.
  return authenticated && audiences?.includes(audience) && user?.username
    ? { ...user, username: user.username }
    : undefined;
}

/** The `Cluster` of a real API server. `now` is a monotonic clock, in milliseconds. */
export function createApiCluster(client: Client, now: () => number): Cluster {
  const read = shareReads((path) => client.find(path, QUICK_CALL));
  return {
    getResource: async ({ kind, namespace, name }) =>
      (await read(apiPath(kind, namespace, name))) as Resource | undefined,
    getSecret: async (namespace, name) => (await read(apiPath('Secret', namespace, name))) as Secret | undefined,
    createSecret: (secret) => writeSecret(client, 'POST', secret),
    replaceSecret: (secret) => writeSecret(client, 'PUT', secret),
    async annotate({ kind, namespace, name }, annotations, resourceVersion) {
      const patch = { metadata: { annotations, resourceVersion } };
      await client.request('PATCH', apiPath(kind, namespace, name), patch, ANNOTATE_CALL);
    },
    allows: cachePermissions((user, access) => reviewAccess(client, user, access), now),
    reviewToken: (token, audience) => reviewToken(client, token, audience),
  };
}
