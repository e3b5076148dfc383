// The files of a key that is derived from a KEM's shared secret.
import { fromText, toHex, wipe } from '../shared/bytes.ts';
import { requireAlgorithm } from '../shared/crypto/algorithms.ts';
import { digestOfParts, fingerprintOf } from '../shared/crypto/fingerprint.ts';
import { deriveKey } from '../shared/crypto/kdf.ts';
import { decapsulate, encapsulate } from '../shared/crypto/kem.ts';
import { recipientOf } from '../shared/crypto/recipient.ts';
import { KEY_CODECS } from '../shared/formats/key-encoding.ts';
import { readPublicKey } from '../shared/formats/pem.ts';
import type { Ciphertext, KeyDerivation, Publisher, Step } from '../shared/pod/plan.ts';
import { type PrivateKeyRing, keyFor } from './key-ring.ts';
import type { FolderFiles } from './volume.ts';

const PEER_LABEL = 'qubessec.io/v1 peer key';

/**
 * The HKDF info of a published key. With the publisher in it, whoever republishes another's ciphertext makes the server
 * derive a key that nobody else has. The parts are hashed since together they can pass the limit on info.
 */
function peerInfo(info: Uint8Array, recipient: string, { userName, podUID }: Publisher): Uint8Array {
  const parts = [Buffer.from(recipient, 'hex'), fromText(userName), fromText(podUID), info];
  return Buffer.concat([fromText(PEER_LABEL), digestOfParts(parts)]);
}

function infoOf(derivation: KeyDerivation, recipient: string, publisher: Publisher | undefined): Uint8Array {
  const info = Buffer.from(derivation.info, 'hex');
  return publisher ? peerInfo(info, recipient, publisher) : info;
}

function keyFiles(sharedSecret: Uint8Array, derivation: KeyDerivation, info: Uint8Array): FolderFiles {
  let key: Uint8Array | undefined;
  try {
    key = deriveKey(requireAlgorithm(derivation.kdf, 'kdf'), sharedSecret, {
      length: derivation.length,
      salt: Buffer.from(derivation.salt, 'hex'),
      info,
    });
    return { key: KEY_CODECS[derivation.encoding].encode(key), fingerprint: fromText(fingerprintOf(key)) };
  } finally {
    wipe(sharedSecret, key);
  }
}

/** Makes a new key. `self` is this Pod's identity, which goes into the derivation only if the step publishes. */
export async function encapsulatedFiles(step: Step<'encapsulate'>, self: Publisher): Promise<FolderFiles> {
  const publicKey = await readPublicKey(fromText(step.publicKey));
  const { ciphertext, sharedSecret } = await encapsulate(publicKey);
  const recipient = recipientOf(publicKey);
  const info = infoOf(step.derivation, recipient, step.publish ? self : undefined);
  // All that it takes to derive the key again, from the key pair alone.
  const recoveryFiles = {
    ciphertext,
    recipient: fromText(recipient),
    ...(step.publish && { info: fromText(toHex(info)) }),
  };
  return { ...keyFiles(sharedSecret, step.derivation, info), ...recoveryFiles };
}

export async function decapsulatedFiles(
  { derivation }: Step<'decapsulate'>,
  { value, recipient, publisher }: Ciphertext,
  ring: PrivateKeyRing,
): Promise<FolderFiles> {
  const sharedSecret = await decapsulate(await keyFor(recipient, ring), Buffer.from(value, 'hex'));
  return keyFiles(sharedSecret, derivation, infoOf(derivation, recipient, publisher));
}
