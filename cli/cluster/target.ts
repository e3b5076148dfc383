import { KIND_NAMES, RESOURCE_KINDS, type ResourceKind } from '../../shared/api/group.ts';
import { quote } from '../../shared/problems.ts';
import { UsageError } from '../usage.ts';

function findKind(word: string): ResourceKind {
  const spellings = (kind: ResourceKind): string[] => {
    return [kind.toLowerCase(), KIND_NAMES[kind].plural, KIND_NAMES[kind].shortName];
  };
  const given = word.toLowerCase().replace(/\.qubessec\.io$/, '');
  const found = RESOURCE_KINDS.find((kind) => spellings(kind).includes(given));
  if (found) return found;
  const choices = RESOURCE_KINDS.map((kind) => KIND_NAMES[kind].shortName).join(', ');
  throw new UsageError(`${quote(word)} is not a kind of resource. Use one of ${choices}, or its full name.`);
}

/** Reads `KIND/NAME` or `KIND NAME`, with the kind spelt in any way that kubectl takes. */
export function parseTarget(first: string, second?: string): { kind: ResourceKind; name: string } {
  const [kind = '', name, ...rest] = [...first.split('/'), ...(second === undefined ? [] : [second])];
  if (!name || rest.length > 0) throw new UsageError('Name one resource as KIND/NAME, such as qkkp/ledger.');
  return { kind: findKind(kind), name };
}
