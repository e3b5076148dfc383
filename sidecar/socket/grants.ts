import type { PrivateKey, PublicKey } from '../../shared/crypto/key.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { type RevisionSource, type Revisions, privateKeyRing, publicKeyRing } from '../key-ring.ts';
import type { MountedSecret } from '../secret.ts';

/** The actions whose keys are on the socket. A certificate is not: the app holds its key. */
const SOCKET_ACTIONS = ['encapsulate', 'decapsulate', 'sign', 'verify'] as const;

export type KeyStep = Step<(typeof SOCKET_ACTIONS)[number]>;

/** A key that the Pod's annotations put on the socket. */
export interface Grant {
  readonly step: KeyStep;
  publicKeys(): Promise<Revisions<PublicKey>>;
  privateKeys(): Promise<Revisions<PrivateKey>>;
}

function publicHalves(ring: RevisionSource<PrivateKey>): RevisionSource<PublicKey> {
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

function isKeyStep(step: Step): step is KeyStep {
  return SOCKET_ACTIONS.some((action) => action === step.action);
}

/** By folder. */
export function grantsOf(steps: readonly Step[], secretNamed: (name: string) => MountedSecret): Map<string, Grant> {
  return new Map(steps.filter(isKeyStep).map((step) => [step.folder, grantOf(step, secretNamed)]));
}
