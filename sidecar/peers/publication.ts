// The record of a published ciphertext, as its publisher writes it and as a peer reads it.
import { API_VERSION } from '../../shared/api/group.ts';
import { publicationName, publisherOf } from '../../shared/api/publication.ts';
import type { Resource } from '../../shared/api/status.ts';
import { fromText, toHex } from '../../shared/bytes.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { readPublicKey } from '../../shared/formats/pem.ts';
import { isDnsLabel, isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import type { Ciphertext, NamespacedName, Publisher, Step } from '../../shared/pod/plan.ts';
import { decapsulatedFiles } from '../derived-files.ts';
import type { PodIdentity } from '../runtime.ts';
import type { PrivateKeyRing } from '../key-ring.ts';
import type { FolderFiles } from '../volume.ts';

export const PUBLICATION_KIND = 'QuantumEncapsulateSecret';

export interface Publication extends KubeObject {
  spec: { publicKeyRef: NamespacedName; ciphertext: string; recipient: string; revision?: number };
}

export interface Peer {
  /** `NAMESPACE/POD`, which is its folder under `peers`. */
  readonly path: string;
  readonly ciphertext: Ciphertext & { readonly publisher: Publisher };
}

export async function publicationOf(
  step: Step<'encapsulate'>,
  ciphertext: Uint8Array,
  namespace: string,
  { name, uid }: PodIdentity,
): Promise<Publication> {
  const recipient = recipientOf(await readPublicKey(fromText(step.publicKey)));
  return {
    apiVersion: API_VERSION,
    kind: PUBLICATION_KIND,
    metadata: {
      namespace,
      name: publicationName(uid, step.folder),
      ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', name, uid }],
    },
    spec: { publicKeyRef: step.source, ciphertext: toHex(ciphertext), recipient },
  };
}

/** The peer that a resource stands for. Only its status counts, which only the webhook can write. */
export function peerOf({ metadata, status }: Resource): Peer | undefined {
  if (status?.status !== 'Success' || metadata.deletionTimestamp) return undefined;
  const { namespace = '', name = '' } = metadata;
  const { publisher, author, ciphertext, recipient } = status;
  if (!publisher || !author || !ciphertext || !recipient || publisherOf(name) !== publisher.podUID) return undefined;
  // Both become part of a file path, so neither may contain "/" or be "..".
  if (!isDnsLabel(namespace) || !isDnsSubdomain(publisher.podName)) return undefined;
  return {
    path: `${namespace}/${publisher.podName}`,
    ciphertext: { value: ciphertext, recipient, publisher: { userName: author, podUID: publisher.podUID } },
  };
}

export function peersFolder({ folder }: Step<'decapsulate'>): string {
  return `${folder}/peers`;
}

export async function peerFiles(
  step: Step<'decapsulate'>,
  { ciphertext }: Peer,
  ring: PrivateKeyRing,
): Promise<FolderFiles> {
  return { ...(await decapsulatedFiles(step, ciphertext, ring)), from: fromText(ciphertext.publisher.userName) };
}
