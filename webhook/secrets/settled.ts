import { isDeepStrictEqual } from 'node:util';
import type { OutputSpec } from '../../shared/api/fields.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { OwnedSecret, Revision } from './ledger.ts';
import { attach, detach, isAttached } from './ownership.ts';
import { promote } from './revisions.ts';
import { applyTemplate } from './template.ts';

/** A stored resource, and what it asks of its Secret. */
export interface Demand {
  readonly owner: KubeObject;
  readonly revision: Revision;
  readonly output: OutputSpec;
}

export type SettlingStep = (owned: OwnedSecret, demand: Demand, now: Date) => OwnedSecret;

function followSpec(owned: OwnedSecret, { revision, output }: Demand, now: Date): OwnedSecret {
  const followed = applyTemplate(promote(owned, revision, now), output.secretTemplate);
  return output.deletionPolicy === 'Delete' ? followed : detach(followed);
}

function attachIfAsked(owned: OwnedSecret, { owner, output }: Demand, now: Date): OwnedSecret {
  return output.deletionPolicy === 'Delete' ? attach(owned, owner, now) : owned;
}

/** Each is a write of its own: some clusters refuse us the owner reference, and that must not hold up a rotation. */
export const SETTLING_STEPS: readonly SettlingStep[] = [followSpec, attachIfAsked];

/** Whether the follow-up would have nothing to do. */
export function isSettled(owned: OwnedSecret, revision: Revision, output: OutputSpec): boolean {
  return (
    owned.ledger.current === revision.id &&
    revision.claimed === undefined &&
    isAttached(owned) === (output.deletionPolicy === 'Delete') &&
    isDeepStrictEqual(applyTemplate(owned, output.secretTemplate), owned)
  );
}
