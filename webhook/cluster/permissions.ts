import { LRUCache } from 'lru-cache';
import type { User } from '../../shared/kubernetes/objects.ts';
import type { Access, Cluster } from './port.ts';

/** A right that is revoked goes on working for this long. */
export const PERMISSION_LIFE_MS = 5000;
const MOST_REMEMBERED_CHARACTERS = 4 * 1024 * 1024;

/**
 * Remembers for a moment who was allowed what, and lets identical questions that overlap share one answer. A denial is
 * never remembered, so that the command which a refusal suggests works at once.
 */
export function rememberPermissions(ask: Cluster['allows'], now: () => number): Cluster['allows'] {
  const granted = new LRUCache<string, number>({
    maxSize: MOST_REMEMBERED_CHARACTERS,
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
