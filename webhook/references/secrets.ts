/* Resolves a reference to a plain Secret, such as a message to sign or a key to import. */
import type { Reference } from '../../shared/api/fields.ts';
import { isResourceKind } from '../../shared/api/group.ts';
import { isKeptEntry } from '../../shared/api/secret-keys.ts';
import type { SecretRole } from '../../shared/api/status.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { INVALID_SPEC, isBlocked, refusal, waitFor, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { LEDGER_ANNOTATION, ownerOf, readEntries, readLedger, revisionByID, type Entries } from '../secrets/ledger.ts';
import { authorizeSecret } from './authorize.ts';
import { describeName } from './resources.ts';
import { describeRole } from './roles.ts';

export interface ResolvedSecret {
  readonly name: string;
  readonly secret: Secret;
  readonly entries: Entries;
  /** The keys that count when the spec names none and "the only one" is used. In our Secrets, those of one revision. */
  readonly defaultKeys: readonly string[];
}

const MAX_KEYS_SHOWN = 10;

/**
 * If the Secret is ours, the revision that its resource names. The follow-up makes a rotation current a moment after it
 * is stored, and the next object of the same `kubectl apply` can arrive sooner.
 */
async function latestRevision(context: ResourceContext, secret: Secret): Promise<Entries | undefined> {
  const owned = readLedger(secret);
  const owner = ownerOf(secret);
  if (!owned || !owner || !isResourceKind(owner.kind)) return undefined;
  const resource = owned.ledger.revisions.length > 1 ? await context.services.cluster.getResource(owner) : undefined;
  const revision = revisionByID(owned, resource?.status?.revisionID) ?? revisionByID(owned, owned.ledger.current);
  return revision && readEntries(owned, revision);
}

export async function resolveSecret(
  context: ResourceContext,
  field: string,
  ref: Reference | undefined,
): Promise<ResolvedSecret | Blocked> {
  if (!ref) return INVALID_SPEC;
  const { name, namespace = context.name.namespace } = ref;
  const authorization = await authorizeSecret(context, field, namespace, name);
  if (isBlocked(authorization)) return authorization;
  const secret = await context.services.cluster.getSecret(namespace, name);
  if (!secret) {
    const awaited = { kind: 'Secret', namespace, name };
    return waitFor([awaited], `${field}: waiting for ${describeName(awaited, context)} to be created.`);
  }
  const stored = Object.entries(secret.data ?? {}).map(([key, value]) => [key, Buffer.from(value, 'base64')] as const);
  const latest = await latestRevision(context, secret);
  const entries = context.wipeList.addEntries(new Map([...stored, ...(latest ?? [])]));
  return { name, secret, entries, defaultKeys: [...(latest ?? entries).keys()] };
}

/** Like `resolveSecret`, for a key to import. A key from a Secret of ours keeps its role. Any other can take any role. */
export async function resolveImport(
  context: ResourceContext,
  field: string,
  ref: Reference | undefined,
  role: SecretRole | undefined,
): Promise<ResolvedSecret | Blocked> {
  const resolved = await resolveSecret(context, field, ref);
  if (isBlocked(resolved) || resolved.secret.metadata.annotations?.[LEDGER_ANNOTATION] === undefined) return resolved;
  const it = `Secret ${quote(resolved.name)}`;
  const ledger = readLedger(resolved.secret)?.ledger;
  if (!ledger) {
    const remedy = 'Restore it from a backup, or copy the key into a plain Secret.';
    return refusal(field, `the annotation ${LEDGER_ANNOTATION} of ${it} cannot be read. ${remedy}`);
  }
  if (ledger.role === role) return resolved;
  const mismatch = `holds ${describeRole(ledger.role)}, which cannot become ${describeRole(role)}`;
  return refusal(field, `${it} ${mismatch}. Remove importFrom to generate a key.`);
}

/** The value of `key`, which `field` gave. Without one: of the first of `usual` that is there, else of the only key. */
export function pickEntry(
  secret: ResolvedSecret | Blocked,
  { field, key, usual }: { field: string; key: string | undefined; usual: readonly string[] },
): Uint8Array | Blocked {
  if (isBlocked(secret)) return secret;
  const { name, entries, defaultKeys } = secret;
  const onlyKey = defaultKeys.length === 1 ? defaultKeys[0] : undefined;
  const chosen = key ?? usual.find((entry) => entries.has(entry)) ?? onlyKey;
  const bytes = chosen === undefined ? undefined : entries.get(chosen);
  if (bytes) return bytes;
  const names = [...entries.keys()].filter((entry) => !isKeptEntry(entry)).slice(0, MAX_KEYS_SHOWN);
  const remedy =
    names.length > 0 ? `It has ${names.map(quote).join(', ')}: name one, or add the key.` : 'It is empty: fill it.';
  return refusal(field, `Secret ${quote(name)} has no key ${quote(key ?? usual[0])}. ${remedy}`);
}
