import type { Reference } from '../../shared/api/fields.ts';
import { isResourceKind } from '../../shared/api/group.ts';
import { isKeptEntry } from '../../shared/api/secret-keys.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Context } from '../admission/request.ts';
import { ownerOf, readEntries, readLedger, revisionByID, type Entries } from '../secrets/ledger.ts';
import { requireSecret } from './authorize.ts';
import { describeName } from './resources.ts';

/** A Secret that a spec names directly. */
export interface FoundSecret {
  readonly name: string;
  readonly entries: Entries;
  /** The entries that count when looking for "the only one": for a Secret of ours, those of its result. */
  readonly main: readonly string[];
}

const MAX_NAMES_SHOWN = 10;

/** A Secret of ours follows a rotation a moment late, and the next object of the same `kubectl apply` is quicker. */
async function latestResult(context: Context, secret: Secret): Promise<Entries | undefined> {
  const owned = readLedger(secret);
  const owner = ownerOf(secret);
  if (!owned || !owner || !isResourceKind(owner.kind)) return undefined;
  const resource = owned.ledger.revisions.length > 1 ? await context.services.cluster.getResource(owner) : undefined;
  const revision = revisionByID(owned, resource?.status?.revisionID) ?? revisionByID(owned, owned.ledger.current);
  return revision && readEntries(owned, revision);
}

/** Returns undefined once it has recorded a problem or a wait. */
export async function findSecret(context: Context, field: string, ref?: Reference): Promise<FoundSecret | undefined> {
  if (!ref) return undefined;
  const { name, namespace = context.name.namespace } = ref;
  if (!(await requireSecret(context, field, namespace, name))) return undefined;
  const secret = await context.services.cluster.getSecret(namespace, name);
  if (!secret) {
    const awaited = { kind: 'Secret', namespace, name };
    context.findings.wait([awaited], `${field}: waiting for ${describeName(awaited, context)} to be created.`);
    return undefined;
  }
  const stored = Object.entries(secret.data ?? {}).map(
    ([entry, value]) => [entry, Buffer.from(value, 'base64')] as const,
  );
  const result = await latestResult(context, secret);
  const entries = context.scratch.entries(new Map([...stored, ...(result ?? [])]));
  return { name, entries, main: [...(result ?? entries).keys()] };
}

/** Picks the entry that `field` names, else the first of `usual` that is there, else the only one. */
export function pickEntry(
  context: Context,
  { name, entries, main }: FoundSecret,
  { field, key, usual }: { field: string; key: string | undefined; usual: readonly string[] },
): Uint8Array | undefined {
  const chosen = key ?? usual.find((entry) => entries.has(entry)) ?? (main.length === 1 ? main[0] : undefined);
  const bytes = chosen === undefined ? undefined : entries.get(chosen);
  if (bytes) return bytes;
  const names = [...entries.keys()].filter((entry) => !isKeptEntry(entry)).slice(0, MAX_NAMES_SHOWN);
  const remedy =
    names.length > 0 ? `It has ${names.map(quote).join(', ')}: name one, or add the entry.` : 'It is empty: fill it.';
  context.findings.refuse(field, `Secret ${quote(name)} has no entry ${quote(key ?? usual[0])}. ${remedy}`);
  return undefined;
}
