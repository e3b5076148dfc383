import { RESOURCE_KINDS } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Revision } from '../secrets/ledger.ts';
import type { Context } from './context.ts';

const MOST_NAMED = 3;

function dependantsOf({ name, services }: Context, { id }: Revision): Resource[] {
  const key = keyOf(name);
  return RESOURCE_KINDS.flatMap((kind) =>
    [...services.catalog.resources(kind)].filter(({ status }) =>
      status?.dependsOn?.some((dependency) => dependency.revisionID === id && keyOf(dependency) === key),
    ),
  );
}

/** Warns of revisions that are about to go while other resources were made from them. */
export function warnOfDropping(context: Context, dropped: readonly Revision[]): void {
  for (const revision of dropped) {
    const dependants = dependantsOf(context, revision).map(nameOf);
    if (dependants.length === 0) continue;
    // Those in other namespaces are only counted: the requester may have no right to know of them.
    const named = dependants.filter(({ namespace }) => namespace === context.name.namespace).slice(0, MOST_NAMED);
    const others = dependants.length - named.length;
    const list = [
      ...named.map(({ kind, name }) => `${kind} ${quote(name)}`),
      ...(others > 0 ? [`${others} more`] : []),
    ];
    const consequence = 'What was encapsulated to it or signed with it can no longer be opened or verified.';
    context.findings.warn(
      'spec.revision',
      `revision ${revision.number} is dropped, but still used by ${list.join(', ')}. ${consequence}`,
    );
  }
}
