import { fromText } from '../shared/bytes.ts';
import type { PublicKey } from '../shared/crypto/key.ts';
import { keyToJwk, type Jwk } from '../shared/formats/jwk.ts';
import { writePublicKey } from '../shared/formats/pem.ts';
import { CERTIFICATE_FILES } from '../shared/pod/layout.ts';
import type { CertificateStep, SignStep, VerifyStep } from '../shared/pod/plan.ts';
import { publicKeyRing } from './key-ring.ts';
import { requireEntry, type MountedSecret } from './secret.ts';
import type { FolderFiles } from './volume.ts';

/** A step whose files are copies of what a Secret or the plan holds. */
export type ServedStep = CertificateStep | SignStep | VerifyStep;

function certificateFiles(secret: MountedSecret): FolderFiles {
  const entries = secret.read();
  return Object.fromEntries(CERTIFICATE_FILES.map((entry) => [entry, requireEntry(secret, entries, entry)]));
}

/** The files of a step, as its Secret is now. */
export async function servedFiles(
  step: ServedStep,
  secretNamed: (name: string) => MountedSecret,
): Promise<FolderFiles> {
  if (step.action === 'certificate') return certificateFiles(secretNamed(step.secret));
  const keys = await publicKeyRing(step, secretNamed).revisions();
  const files = { public_key: writePublicKey(keys[0]) };
  if (keys[0].algorithm.family !== 'ML-DSA') return files;
  return { ...files, 'jwks.json': fromText(JSON.stringify(keySet(keys))) };
}

/** A rotation can change the algorithm, and only ML-DSA signs tokens. */
export function tokenKeys(keys: readonly PublicKey[]): PublicKey[] {
  return keys.filter(({ algorithm }) => algorithm.family === 'ML-DSA');
}

export function keySet(keys: readonly PublicKey[]): { keys: Jwk[] } {
  return { keys: tokenKeys(keys).map(keyToJwk) };
}
