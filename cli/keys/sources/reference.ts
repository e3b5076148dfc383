import { GROUP, KIND_NAMES, RESOURCE_KINDS, type ResourceKind } from '../../../shared/api/group.ts';
import { isDnsSubdomain, isEntryName } from '../../../shared/kubernetes/names.ts';

/** An object in the cluster, as kubectl names it, and perhaps one entry of its Secret. */
export interface Reference {
  readonly kind: ResourceKind | 'Secret';
  readonly name: string;
  readonly entry: string | undefined;
}

function kindNamed(word: string): Reference['kind'] | undefined {
  if (word === 'secret' || word === 'secrets') return 'Secret';
  return RESOURCE_KINDS.find((kind) => {
    const names = [kind.toLowerCase(), KIND_NAMES[kind].plural, KIND_NAMES[kind].shortName];
    return names.some((name) => word === name || word === `${name}.${GROUP}`);
  });
}

/** Reads `KIND/NAME` or `KIND/NAME/ENTRY`. Undefined for anything else, which is then a path. */
export function parseReference(text: string): Reference | undefined {
  const [word = '', name = '', entry, ...rest] = text.split('/');
  const kind = kindNamed(word.toLowerCase());
  if (!kind || !isDnsSubdomain(name) || rest.length > 0) return undefined;
  return entry === undefined || isEntryName(entry) ? { kind, name, entry } : undefined;
}
