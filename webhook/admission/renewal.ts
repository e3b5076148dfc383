import { ANNOTATION } from '../../shared/api/group.ts';
import { isDue } from '../../shared/api/renewal.ts';
import type { Status } from '../../shared/api/status.ts';
import type { Entries } from '../secrets/entries.ts';
import type { OwnedSecret, Revision } from '../secrets/ledger.ts';
import { isClaimed, type Made } from '../secrets/revisions.ts';
import type { Context } from './context.ts';
import type { Intent } from './intent.ts';
import { make, prepare } from './preparation.ts';

const FIELD = `metadata.annotations[${ANNOTATION.renew}]`;

/** A request names the certificate that it wants replaced, so sending it twice renews once. */
export function wantsRenewal({ renewal, forcesRenewal, change }: Intent, status: Partial<Status>, now: Date): boolean {
  if (change !== 'none' && change !== 'options') return false;
  return forcesRenewal || (renewal !== undefined && renewal === status.fingerprint && isDue(status, now));
}

/** The renewal that an earlier pass of the same request has made already. */
export function stagedRenewal({ ledger }: OwnedSecret, { id }: Revision, now: Date): Revision | undefined {
  return ledger.revisions.find((revision) => revision.renews === id && revision.staged && isClaimed(revision, now));
}

/** Undefined when a problem has been recorded, or when a new certificate would last no longer than this one. */
export async function renew(
  intent: Intent,
  { revision, entries }: { revision: Revision; entries: Entries },
  context: Context,
): Promise<Made | undefined> {
  const { findings, recipe } = await prepare(intent, {
    ...context,
    renewing: { entries, forced: intent.forcesRenewal },
  });
  // The resource has a result already, so there is nothing for it to wait with.
  for (const { reason } of findings.waits.splice(0)) findings.refuse(FIELD, `cannot be done now. ${reason}`);
  context.findings.add(findings);
  const made = recipe && (await make(intent, recipe, context));
  return made && { ...made, revision: { ...made.revision, renews: revision.id } };
}
