// Saves SubjectAccessReviews, each of which would add a round trip to a `kubectl apply`.
import { LRUCache } from 'lru-cache';
import type { User } from '../../shared/kubernetes/objects.ts';
import type { Access, Cluster } from './cluster.ts';

/** A revoked permission keeps working for up to this long. */
const PERMISSION_TTL_MS = 5000;
const MAX_CACHE_CHARACTERS = 4 * 1024 * 1024;

interface Answer {
  readonly allowed: boolean;
  readonly expiry: number;
}

function cacheKeyOf({ username, uid, groups, extra }: User, { verb, kind, namespace, name }: Access): string {
  return JSON.stringify([username, uid, groups, extra, verb, kind, namespace, name]);
}

/**
 * Caches reviews briefly, and lets identical concurrent ones share one call. A cached denial only leads to asking by
 * name, and never to a refusal. So a RoleBinding that the user creates after a refusal takes effect at once.
 */
export function cachePermissions(ask: Cluster['allows'], now: () => number): Cluster['allows'] {
  const answers = new LRUCache<string, Answer>({
    maxSize: MAX_CACHE_CHARACTERS,
    sizeCalculation: (_answer, cacheKey) => cacheKey.length,
  });
  const inFlight = new Map<string, Promise<boolean>>();

  function cached(cacheKey: string): boolean | undefined {
    const answer = answers.get(cacheKey);
    return answer && now() < answer.expiry ? answer.allowed : undefined;
  }

  async function askAndCache(cacheKey: string, user: User, access: Access): Promise<boolean> {
    const expiry = now() + PERMISSION_TTL_MS;
    const allowed = await ask(user, access);
    answers.set(cacheKey, { allowed, expiry });
    return allowed;
  }

  function askOnce(cacheKey: string, user: User, access: Access): Promise<boolean> {
    const answer =
      inFlight.get(cacheKey) ?? askAndCache(cacheKey, user, access).finally(() => inFlight.delete(cacheKey));
    inFlight.set(cacheKey, answer);
    return answer;
  }

  /**
   * Most users may read a whole namespace, so one answer serves for each new name. `get` without a name does not show
   * that: RBAC allows it for `resourceNames: [""]`, and another authorizer may deny single names. `list` does show it.
   */
  async function mayReadAll(user: User, { kind, namespace }: Access): Promise<boolean> {
    const may = async (verb: string): Promise<boolean> => {
      const access = { verb, kind, namespace };
      const cacheKey = cacheKeyOf(user, access);
      return cached(cacheKey) ?? askOnce(cacheKey, user, access);
    };
    return (await Promise.all([may('get'), may('list')])).every(Boolean);
  }

  return async (user, access) => {
    if (access.verb === 'get' && access.name !== undefined && (await mayReadAll(user, access))) return true;
    const cacheKey = cacheKeyOf(user, access);
    return cached(cacheKey) === true || askOnce(cacheKey, user, access);
  };
}
