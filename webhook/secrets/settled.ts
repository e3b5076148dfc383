import { isDeepStrictEqual } from 'node:util';
import type { OutputSpec } from '../../shared/api/fields.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { OwnedSecret, Revision } from './ledger.ts';
import { attach, detach, isAttached } from './ownership.ts';
import { promote } from './revisions.ts';
import { applyTemplate } from './template.ts';

/** What the Secret is to be, now that a resource with this revision and these options is stored. */
export function settled(
  owned: OwnedSecret,
  revision: Revision,
  output: OutputSpec,
  owner: KubeObject,
  now: Date,
): OwnedSecret {
  const followed = applyTemplate(promote(owned, revision, now), output.secretTemplate);
  return output.deletionPolicy === 'Delete' ? attach(followed, owner, now) : detach(followed);
}

/** Whether the follow-up would have nothing to do. */
export function isSettled(owned: OwnedSecret, revision: Revision, output: OutputSpec): boolean {
  return (
    owned.ledger.current === revision.id &&
    revision.claimed === undefined &&
    isAttached(owned) === (output.deletionPolicy === 'Delete') &&
    isDeepStrictEqual(applyTemplate(owned, output.secretTemplate), owned)
  );
}
