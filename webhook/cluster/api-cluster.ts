import { LRUCache } from 'lru-cache';
import { apiPath, endpointOf } from '../../shared/api/paths.ts';
import type { Resource } from '../../shared/api/status.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import { isRecord, type Secret, type User } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { CallOptions, Client } from './client.ts';
import type { Access, Cluster } from './cluster.ts';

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

/** A right that is revoked goes on working for this long. */
export const PERMISSION_LIFE_MS = 5000;
const MAX_REMEMBERED_CHARACTERS = 4 * 1024 * 1024;

/**
 * Remembers for a moment who was allowed what, and lets identical questions that overlap share one answer. A denial is
 * never remembered, so that the command which a refusal suggests works at once.
 */
export function rememberPermissions(ask: Cluster['allows'], now: () => number): Cluster['allows'] {
  const granted = new LRUCache<string, number>({
    maxSize: MAX_REMEMBERED_CHARACTERS,
    sizeCalculation: (_expiry, question) => question.length,
  });
  const asking = new Map<string, Promise<boolean>>();

  async function askAndRemember(question: string, user: User, access: Access): Promise<boolean> {
    const expiry = now() + PERMISSION_LIFE_MS;
    const allowed = await ask(user, access);
    if (allowed) granted.set(question, expiry);
    return allowed;
  }

  return (user, access) => {
    const { verb, kind, namespace, name } = access;
    const question = JSON.stringify([user.username, user.uid, user.groups, user.extra, verb, kind, namespace, name]);
    if (now() < (granted.get(question) ?? -Infinity)) return Promise.resolve(true);
    let answer = asking.get(question);
    if (!answer) {
      answer = askAndRemember(question, user, access).finally(() => asking.delete(question));
      asking.set(question, answer);
    }
    return answer;
  };
}

const REDACTED = '[redacted]';
/** Parts of a value: a run of base64 or hex as long as a 128-bit key in hex, or bytes as Go prints them. */
const ENCODED_RUN = /[\w+/]{32,}={0,2}|\[\d{1,3}(?:[ ,]+\d{1,3}){3,}\]/g;

/**
 * Takes a Secret's contents out of the reason why it was refused. The API server never quotes them, but the reason may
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
