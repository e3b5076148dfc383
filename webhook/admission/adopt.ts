import { isResourceKind } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';
import { nameOf, type KubeObject, type Secret } from '../../shared/kubernetes/objects.ts';
import { describeProblems } from '../../shared/problems.ts';
import { KINDS } from '../kinds/kinds.ts';
import type { Entries } from '../secrets/entries.ts';
import { writeLedger, type Facts } from '../secrets/ledger.ts';
import { firstRevision } from '../secrets/revisions.ts';
import { recordOf } from './preparation.ts';
import { readWish } from './wish.ts';

/** No user has this name, so whoever applies the resource needs the right to read the Secret. */
const NO_AUTHOR = '';

/**
 * Builds the Secret that admission would have made for a resource, around key material that exists already. When the
 * resource is then applied, it takes that key instead of making one.
 */
export async function adoptedSecret(
  resource: KubeObject,
  entries: Entries,
  facts: Facts,
  randomBytes: (length: number) => Uint8Array,
): Promise<Secret> {
  const name = nameOf(resource);
  if (!isResourceKind(name.kind)) throw new Error(`${name.kind} has no Secret.`);
  const kind = KINDS[name.kind];
  const wish = readWish(kind, name, resource.spec);
  if (wish.problems.length > 0)
    throw new QubessecError('invalid_spec', describeProblems(name.kind, name.name, wish.problems));
  if (wish.secretName === undefined) throw new Error(`This ${name.kind} has no Secret.`);
  const made = await recordOf(kind, wish, entries, { facts, author: NO_AUTHOR }, randomBytes);
  return writeLedger(firstRevision(name, wish.secretName, kind.secretType ?? 'Opaque', made));
}
