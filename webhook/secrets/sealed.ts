/*
 * The Secret of a QuantumSealedSecret. Its data is exactly the opened values, so its ledger lists no revision and holds
 * no checksum, which would let a reader test guesses at a password. Each function returns a new value and writes nothing.
 */
import { isDeepStrictEqual } from 'node:util';
import { ADOPT_ANNOTATION, type SealedSpec } from '../../shared/api/sealed-secret.ts';
import { toBase64 } from '../../shared/bytes.ts';
import type { ObjectName, Secret } from '../../shared/kubernetes/objects.ts';
import { quote, shellWord } from '../../shared/problems.ts';
import { applyTemplate } from './desired-state.ts';
import { isMadeFor, ownerOf, readLedger, type Entries, type Ledger, type OwnedSecret } from './ledger.ts';
import { removeOwnerReference } from './owner-reference.ts';
import { markedMetadata } from './revisions.ts';
import { hasOwnerReference } from './states.ts';

/** kubectl keeps a copy of the whole Secret there, values included. */
const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

/** What one version of a sealed secret asks of its Secret. */
export interface DesiredData {
  readonly owner: ObjectName;
  readonly spec: SealedSpec;
  /** The `status.revisionID` of that version. */
  readonly id: string;
  readonly writtenFor: NonNullable<Ledger['writtenFor']>;
  /** Undefined if the key is missing. The Secret then keeps its data. */
  readonly entries: Entries | undefined;
}

function dataOf(entries: Entries): Record<string, string> {
  return Object.fromEntries([...entries].map(([entry, bytes]) => [entry, toBase64(bytes)]));
}

/** The Secret with its ledger, if it was made for this resource. */
export function readOwned(secret: Secret | undefined, owner: ObjectName): OwnedSecret | undefined {
  return secret && isMadeFor(secret, owner) ? readLedger(secret) : undefined;
}

/** Why a sealed secret cannot write this existing Secret, if it cannot. */
export function whyUnusable(secret: Secret, { owner, spec, entries }: DesiredData): string | undefined {
  const it = `Secret ${quote(owner.name)}`;
  const isOurs = isMadeFor(secret, owner);
  const other = isOurs ? undefined : ownerOf(secret);
  if (other) return `${it} belongs to ${other.kind} ${quote(other.name)}. Seal the values for another name.`;
  if (!isOurs && secret.metadata.annotations?.[ADOPT_ANNOTATION] !== 'true') {
    const annotate = `kubectl -n ${shellWord(owner.namespace)} annotate secret ${shellWord(owner.name)} ${ADOPT_ANNOTATION}=true`;
    return `${it} exists and was not made for this resource. To have its data replaced: ${annotate}`;
  }
  const { type = 'Opaque', immutable, data } = secret;
  const remedy = 'Delete the Secret, and it is made anew.';
  if (type !== spec.type) {
    return `${it} has type ${quote(type)}, not ${quote(spec.type)}, and a type cannot change. Set spec.type to match, or delete the Secret.`;
  }
  const keepsData = isOurs && (!entries || isDeepStrictEqual(data, dataOf(entries)));
  // Never "is immutable": on those words Flux's `force` deletes the resource.
  if (immutable && !keepsData) return `${it} is marked immutable. ${remedy}`;
  return isOurs && !readLedger(secret) ? `the ledger of ${it} cannot be read. ${remedy}` : undefined;
}

/** Marks a Secret as ours. One that is taken over keeps its other labels, annotations and owners. */
function markAsOurs(secret: Secret | undefined, { owner, spec, id }: DesiredData, now: Date): OwnedSecret {
  const marked = markedMetadata(owner, owner.name);
  const { [ADOPT_ANNOTATION]: _adopt, [LAST_APPLIED]: _applied, ...annotations } = secret?.metadata.annotations ?? {};
  const metadata = {
    ...secret?.metadata,
    ...marked,
    labels: { ...secret?.metadata.labels, ...marked.labels },
    annotations: { ...annotations, ...marked.annotations },
  };
  const ledger: Ledger = { version: 1, serial: now.getTime(), current: id, revisions: [] };
  return { ledger, secret: { ...secret, apiVersion: 'v1', kind: 'Secret', metadata, type: spec.type } };
}

/** The Secret as the resource wants it, except for a missing owner reference. `whyUnusable` must have passed it. */
export function withDesiredData(secret: Secret | undefined, desired: DesiredData, now: Date): OwnedSecret {
  const { owner, spec, id, writtenFor, entries } = desired;
  const owned = readOwned(secret, owner) ?? markAsOurs(secret, desired, now);
  const filled = {
    secret: { ...owned.secret, ...(entries && { data: dataOf(entries) }) },
    ledger: { ...owned.ledger, current: id, writtenFor },
  };
  const templated = applyTemplate(filled, spec.secretTemplate);
  return spec.deletionPolicy === 'Delete' ? templated : removeOwnerReference(templated);
}

/** Whether the follow-up would have nothing to do. */
export function hasDesiredData(secret: Secret | undefined, desired: DesiredData, now: Date): boolean {
  const owned = readOwned(secret, desired.owner);
  return (
    owned !== undefined &&
    hasOwnerReference(owned.secret) === (desired.spec.deletionPolicy === 'Delete') &&
    isDeepStrictEqual(withDesiredData(secret, desired, now), owned)
  );
}
