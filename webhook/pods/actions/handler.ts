// What the webhook needs to know of an action. Each file beside this one implements it for the action of its name.
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import type { Action, AnnotationOptions, OptionNameOf } from '../../../shared/pod/annotations.ts';
import type { KeyRequest } from '../../../shared/pod/parse-annotations.ts';
import type { NamespacedName, Step } from '../../../shared/pod/plan.ts';
import type { PolicySubject } from '../../policy/subject.ts';
import type { ReadyResource } from '../../references/lookup.ts';
import type { PodContext } from '../context.ts';
import type { DerivationOptionName } from '../derivation.ts';

/** The resource that a key's annotation names, and the algorithm that the Pod will use it with. */
export interface ResolvedKey {
  readonly resource: ReadyResource;
  readonly algorithm: string;
}

/** What a step needs in the Pod's spec. */
export interface StepRequirements {
  /** A Secret to mount in the sidecar. Without `keys` all of it is mounted, and the app may not read it. */
  readonly secret?: { readonly name: string; readonly keys?: readonly string[] } | undefined;
  /** The sidecar calls the API server, so it gets a service account token and another start gate. */
  readonly usesApi?: boolean;
  /** With `usesApi`: the sidecar also gets the token that a QuantumPodRequest carries. */
  readonly sendsPodRequests?: boolean;
  /** The sidecar gets the Pod's name and UID from the downward API. */
  readonly usesPodIdentity?: boolean;
  /** How much of the tmpfs its folder can take, if that is more than a key's does. */
  readonly folderKib?: number;
  /** How much of the tmpfs its peers take when there are `max-peers` of them. */
  readonly peersKib?: number;
}

export interface PlannedKey<Name extends Action = Action> {
  readonly step: Step<Name>;
  readonly requirements: StepRequirements;
  /** For policies and the audit log. Undefined only if the annotation names no resource. */
  readonly resolved: ResolvedKey | undefined;
}

export interface ActionHandler<Name extends Action> {
  /** Whether the sidecar holds a private key that the app must not be able to read. */
  readonly hidesPrivateKey: boolean;
  /** The field of the annotation that rules out `mode: init`, if any does. */
  needsRunningSidecar(key: KeyRequest<Name>): string | undefined;
  /** Checks the key against those before it that have the same action. */
  checkConflicts?(key: KeyRequest<Name>, earlier: readonly KeyRequest<Name>[], context: PodContext): void;
  /** Looks up and authorises what the key refers to. Returns undefined if it has reported why there can be no step. */
  plan(key: KeyRequest<Name>, context: PodContext): Promise<PlannedKey<Name> | undefined>;
  /** What policies evaluate. `resolved` is undefined when the resource was not found. */
  policySubject(key: KeyRequest<Name>, resolved: ResolvedKey | undefined, ownNamespace: string): PolicySubject;
}

/** The options that an action's file must read: all that it takes, less those of `commonFields` and `derivationOf`. */
export type OwnOptions<Name extends Action> = Pick<
  AnnotationOptions,
  Exclude<OptionNameOf<Name>, 'file-mode' | DerivationOptionName>
>;

/** The fields that every step begins with. */
export function commonFields<Name extends Action>(
  { action, folder, options }: KeyRequest<Name>,
  { services }: PodContext,
): { action: Name; folder: string; fileMode: number } {
  return { action, folder, fileMode: options['file-mode']?.value ?? services.sidecar.fileMode };
}

export function resolvedKey(resource: ReadyResource): ResolvedKey {
  return { resource, algorithm: resource.status.algorithm ?? '' };
}

/** What policies evaluate for any use of a key pair: its algorithm, and whether it is in another namespace. */
export function keyPairSubject(
  { field, source }: { readonly field: string; readonly source: NamespacedName },
  resolved: ResolvedKey | undefined,
  ownNamespace: string,
): Required<Pick<PolicySubject, 'algorithms' | 'otherNamespaces'>> {
  const algorithm = resolved && findAlgorithm(resolved.algorithm);
  return {
    algorithms: algorithm ? [{ field, algorithm }] : [],
    otherNamespaces: source.namespace === ownNamespace ? [] : [{ field, namespace: source.namespace }],
  };
}
