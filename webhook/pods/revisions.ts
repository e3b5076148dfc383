// The public data that a Pod's plan takes from the revisions in a resource's Secret.
import { toHex, toText } from '../../shared/bytes.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import { WipeList } from '../admission/resource-context.ts';
import type { ReadyResource } from '../references/lookup.ts';
import { lookUpRevisions, type IntactRevision, type RevisionLookup } from '../references/revisions.ts';
import { requireEntry } from '../secrets/ledger.ts';
import { readTrustBundle } from '../secrets/trust-bundle.ts';
import type { PodContext } from './context.ts';

/** The Secret is read with the webhook's permissions, so `pick` must return nothing private. The rest is wiped. */
async function fromRevisions<Value>(
  resource: ReadyResource,
  { services }: PodContext,
  pick: (lookup: RevisionLookup) => Value,
): Promise<Value> {
  const wipeList = new WipeList();
  try {
    const owner = { name: nameOf(resource), status: resource.status, resource };
    return pick(await lookUpRevisions(owner, services.cluster, wipeList));
  } finally {
    wipeList.wipe();
  }
}

/** Whether the resource's Secret holds the revision that its status names. */
export function stateOfSecret(resource: ReadyResource, context: PodContext): Promise<RevisionLookup['state']> {
  return fromRevisions(resource, context, ({ state }) => state);
}

/** The public keys, as PEM, of a key pair's kept revisions, or of those that may have this recipient. */
export async function keptPublicKeys(
  keyPair: ReadyResource,
  context: PodContext,
  recipient?: string,
): Promise<string[]> {
  if (keyPair.status.secretName === undefined) return [];
  return fromRevisions(keyPair, context, (lookup) => {
    if (lookup.state !== 'found') return [];
    const revisions = recipient === undefined ? lookup.earlier() : lookup.forRecipient(recipient);
    const pems = revisions.map(({ entries }) => toText(requireEntry(entries, 'public_key')));
    return pems.filter((pem) => pem !== keyPair.status.publicKey);
  });
}

/** A certificate's `ca.crt`. Undefined if the Secret is missing, or does not hold the resource's revision. */
export function trustBundle(certificate: ReadyResource, context: PodContext): Promise<string | undefined> {
  return fromRevisions(certificate, context, (lookup) => {
    if (lookup.state !== 'found') return undefined;
    const bundle = readTrustBundle(lookup.owned, lookup.current.revision, context.services.now());
    return bundle && toText(bundle);
  });
}

/** What the status of a QuantumEncapsulateSecret showed while a revision was current. */
export interface KeptCiphertext {
  readonly revision: number;
  readonly ciphertext: string;
  readonly recipient: string | undefined;
  readonly algorithm: string | undefined;
}

function ciphertextOf({ revision: { number, facts }, entries }: IntactRevision): KeptCiphertext {
  const ciphertext = toHex(requireEntry(entries, 'ciphertext'));
  return { revision: number, ciphertext, recipient: facts.recipient, algorithm: facts.algorithm };
}

/** Undefined if the Secret is missing, or does not hold the resource's revision. */
export async function keptCiphertexts(
  encapsulation: ReadyResource,
  context: PodContext,
): Promise<KeptCiphertext[] | undefined> {
  if (encapsulation.status.secretName === undefined) return [];
  return fromRevisions(encapsulation, context, (lookup) =>
    lookup.state === 'found' ? lookup.earlier().map(ciphertextOf) : undefined,
  );
}
