import type { PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { type KeyRing, type Revisions, privateKeyRing, publicKeyRing } from '../key-ring.ts';
import type { MountedSecret } from '../secret.ts';

export type KeyStep = Exclude<Step, { action: 'certificate' }>;

/** A key that the Pod's annotations put on the socket. */
export interface Grant {
  readonly step: KeyStep;
  publicKeys(): Promise<Revisions<PublicKey>>;
  privateKeys(): Promise<Revisions<PrivateKey>>;
}

function publicHalves(ring: KeyRing<PrivateKey>): KeyRing<PublicKey> {
  return {
    async revisions() {
      const [current, ...kept] = await ring.revisions();
      return [current.publicKey, ...kept.map(({ publicKey }) => publicKey)];
    },
  };
}

function grantOf(step: KeyStep, secretNamed: (name: string) => MountedSecret): Grant {
  if (step.action === 'encapsulate' || step.action === 'verify') {
    const ring = publicKeyRing(step, secretNamed);
    const privateKeys = (): Promise<never> => Promise.reject(new Error(`${step.action} grants no private key.`));
    return { step, publicKeys: () => ring.revisions(), privateKeys };
  }
  const ring = privateKeyRing(secretNamed(step.secret));
  // The private keys include staged revisions, which must verify nothing.
  const halves = step.action === 'sign' ? publicKeyRing(step, secretNamed) : publicHalves(ring);
  return { step, publicKeys: () => halves.revisions(), privateKeys: () => ring.revisions() };
}

/** By folder. A certificate has no routes: the app holds its key. */
export function grantsOf(steps: readonly Step[], secretNamed: (name: string) => MountedSecret): Map<string, Grant> {
  return new Map(
    steps.flatMap((step) => (step.action === 'certificate' ? [] : [[step.folder, grantOf(step, secretNamed)]])),
  );
}
