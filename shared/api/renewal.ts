import type { Status } from './status.ts';

/** The value of the renew annotation that renews a certificate before it is due. */
export const FORCE_RENEWAL = 'force';

/** Whether a certificate has used up two thirds of its life. */
export function isDue({ notBefore, notAfter }: Pick<Status, 'notBefore' | 'notAfter'>, now: Date): boolean {
  if (notBefore === undefined || notAfter === undefined) return false;
  const start = Date.parse(notBefore);
  return now.getTime() >= start + ((Date.parse(notAfter) - start) * 2) / 3;
}
