import { QubessecError } from '../errors.ts';
import { isRecord } from '../kubernetes/objects.ts';

/**
 * A sidecar ignores fields that it does not know, so a later webhook may add any that are safe to ignore. The version
 * changes only for a plan that an earlier sidecar must refuse.
 */
export const PLAN_VERSION = 1;

export const ENCODINGS = ['raw', 'hex', 'base64', 'jwk'] as const;
export type KeyEncoding = (typeof ENCODINGS)[number];

export const MODES = ['sidecar', 'init'] as const;
export type SidecarMode = (typeof MODES)[number];

export interface Reference {
  readonly namespace: string;
  readonly name: string;
}

/** How a shared secret becomes the file `key`. `salt` and `info` are hex. */
export interface Derivation {
  readonly kdf: string;
  readonly length: number;
  readonly salt: string;
  readonly info: string;
  readonly encoding: KeyEncoding;
}

/** Who published a ciphertext, as the API server authenticates them. */
export interface Publisher {
  readonly userName: string;
  readonly podUID: string;
}

/** `value` and `recipient` are hex. */
export interface Ciphertext {
  readonly value: string;
  readonly recipient: string;
  readonly publisher?: Publisher | undefined;
}

interface Folder {
  readonly folder: string;
  readonly fileMode: number;
  /** The key pair or certificate. */
  readonly source: Reference;
}

export interface EncapsulateStep extends Folder {
  readonly action: 'encapsulate';
  /** PEM. */
  readonly publicKey: string;
  readonly derivation: Derivation;
  readonly publish: boolean;
}

export interface DecapsulateStep extends Folder {
  readonly action: 'decapsulate';
  readonly secret: string;
  readonly derivation: Derivation;
  /** With neither this nor `peers`, the key only decrypts on the socket. */
  readonly ciphertext?: Ciphertext | undefined;
  readonly peers?: { readonly namespaces: readonly string[]; readonly most: number } | undefined;
}

/** A step whose files follow its Secret. */
interface Served extends Folder {
  readonly secret: string;
  readonly reloadURL?: string | undefined;
}

export interface CertificateStep extends Served {
  readonly action: 'certificate';
}

export interface SignStep extends Served {
  readonly action: 'sign';
}

export interface VerifyStep extends Folder {
  readonly action: 'verify';
  /** PEM. The key at admission, which stays valid for the Pod's life. */
  readonly publicKey: string;
  /** PEM. The other revisions that the key pair kept at admission. */
  readonly keptKeys?: readonly string[];
  /** Brings the current key, when the key pair has a Secret in the Pod's namespace. */
  readonly secret?: string | undefined;
  readonly reloadURL?: string | undefined;
}

export type Step = EncapsulateStep | DecapsulateStep | CertificateStep | SignStep | VerifyStep;
export type Action = Step['action'];

/** All that admission tells a sidecar. It holds nothing secret. */
export interface Plan {
  readonly version: number;
  readonly mode: SidecarMode;
  readonly namespace: string;
  readonly serviceAccount: string;
  readonly steps: readonly Step[];
}

const KNOWN_ACTIONS = new Set<unknown>(['encapsulate', 'decapsulate', 'certificate', 'sign', 'verify']);

/** JSON for an environment variable, in which the kubelet would expand `$(NAME)` and halve `$$`. */
export function toEnvValue(value: unknown): string {
  return JSON.stringify(value).replaceAll('$', '\\u0024');
}

/** The JSON object in a variable, or undefined when it holds anything else. */
export function fromEnvValue(text = ''): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Admission vouches for what a plan says, so this only checks that this version of the sidecar can follow it. */
export function readPlan(text: string | undefined): Plan {
  const plan = fromEnvValue(text);
  if (!plan || typeof plan.version !== 'number') {
    throw new QubessecError(
      'invalid_plan',
      'This container has no plan. It is meant to be added by the qubessec webhook: annotate a Pod instead.',
    );
  }
  const { version, steps } = plan;
  const isKnown = (step: unknown): boolean => isRecord(step) && KNOWN_ACTIONS.has(step.action);
  if (version !== PLAN_VERSION || !Array.isArray(steps) || !steps.every(isKnown)) {
    throw new QubessecError(
      'unsupported_plan',
      `This sidecar cannot follow the webhook's plan (version ${version}). Use the sidecar image of the webhook's release.`,
    );
  }
  return plan as unknown as Plan;
}

export function usesApi(step: Step): boolean {
  return step.action === 'encapsulate' ? step.publish : step.action === 'decapsulate' && step.peers !== undefined;
}
