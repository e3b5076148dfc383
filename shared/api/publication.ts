import { createHash } from 'node:crypto';

const PUBLICATION_NAME = /^pod-([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})-[0-9a-f]{10}$/;

function shortDigest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** The name under which a Pod publishes the ciphertext of one folder. A folder's name need not be valid in a name. */
export function publicationName(podUID: string, folder: string): string {
  return `pod-${podUID}-${shortDigest(folder, 10)}`;
}

/** The UID of the Pod for which a name is reserved, if it is. */
export function publisherOf(name: string): string | undefined {
  return PUBLICATION_NAME.exec(name)?.[1];
}

/** The label value that marks the ciphertexts published to a key pair, whose own name may be too long for a label. */
export function publishedTo(namespace: string, keyPair: string): string {
  return shortDigest(`${namespace}/${keyPair}`, 40);
}
