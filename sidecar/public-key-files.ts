// The public side of a signature key pair, as the files `public_key` and `jwks.json`.
import { fromText } from '../shared/bytes.ts';
import type { PublicKey } from '../shared/crypto/key.ts';
import { keyToJwk, type Jwk } from '../shared/formats/jwk.ts';
import { writePublicKey } from '../shared/formats/pem.ts';
import type { Step } from '../shared/pod/plan.ts';
import { publicKeyRing } from './key-ring.ts';
import type { MountedSecret } from './secret.ts';
import type { FolderFiles } from './volume.ts';

/** The revisions that can have signed a token. A rotation can change the algorithm, and only ML-DSA signs tokens. */
export function tokenKeys(keys: readonly PublicKey[]): PublicKey[] {
  return keys.filter(({ algorithm }) => algorithm.family === 'ML-DSA');
}

export function keySet(keys: readonly PublicKey[]): { keys: Jwk[] } {
  return { keys: tokenKeys(keys).map(keyToJwk) };
}

/** The files of a step, as its Secret is now. */
export async function publicKeyFiles(
  step: Step<'sign' | 'verify'>,
  secretNamed: (name: string) => MountedSecret,
): Promise<FolderFiles> {
  const keys = await publicKeyRing(step, secretNamed).revisions();
  const files = { public_key: writePublicKey(keys[0]) };
  if (keys[0].algorithm.family !== 'ML-DSA') return files;
  return { ...files, 'jwks.json': fromText(JSON.stringify(keySet(keys))) };
}
