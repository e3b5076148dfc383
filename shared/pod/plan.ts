import { QubessecError } from '../errors.ts';
import type { KeyEncoding } from '../formats/key-encoding.ts';
import { isRecord } from '../kubernetes/objects.ts';
import { ACTION_NAMES } from './actions.generated.ts';
import type { Action, PodFields, StepFields } from './annotations.ts';

/**
 * A sidecar ignores fields that it does not know, so a later webhook may add any that are safe to ignore. The version
 * changes only for a plan that an earlier sidecar must refuse.
 */
export const PLAN_VERSION = 1;

export const MODES = ['sidecar', 'init'] as const;
export type SidecarMode = (typeof MODES)[number];

export interface NamespacedName {
  readonly namespace: string;
  readonly name: string;
}

/** How a shared secret becomes the file `key`. `salt` and `info` are hex. */
export interface KeyDerivation {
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

/** What the sidecar does for one key annotation. `StepFields` has the fields that depend on the action. */
export type Step<Name extends Action = Action> = {
  [One in Name]: { readonly action: One; readonly folder: string; readonly fileMode: number } & StepFields[One];
}[Name];

/** Everything that the webhook tells a sidecar, as JSON in an environment variable. It holds nothing secret. */
export interface Plan extends PodFields {
  readonly version: number;
  readonly namespace: string;
  readonly serviceAccount: string;
  readonly steps: readonly Step[];
}

/** JSON for an environment variable, in which the kubelet would expand `$(NAME)` and halve `$$`. */
export function toEnvValue(value: unknown): string {
  return JSON.stringify(value).replaceAll('$', '\\u0024');
}

/** The JSON object in an environment variable, or undefined when it holds anything else. */
export function fromEnvValue(text = ''): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The webhook has validated the plan, so this only checks that this version of the sidecar can run it. */
export function readPlan(text: string | undefined): Plan {
  const plan = fromEnvValue(text);
  if (!plan || typeof plan.version !== 'number') {
    throw new QubessecError(
      'invalid_plan',
      'This container has no plan. It is meant to be added by the qubessec webhook: annotate a Pod instead.',
    );
  }
  const { version, steps } = plan;
  const isKnown = (step: unknown): boolean => isRecord(step) && ACTION_NAMES.some((name) => name === step.action);
  if (version !== PLAN_VERSION || !Array.isArray(steps) || !steps.every(isKnown)) {
    throw new QubessecError(
      'unsupported_plan',
      `This sidecar cannot follow the webhook's plan (version ${version}). Use the sidecar image of the webhook's release.`,
    );
  }
  return plan as unknown as Plan;
}
