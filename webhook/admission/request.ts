import type { Operations } from '../../shared/crypto/operations.ts';
import type { KubeObject, User } from '../../shared/kubernetes/objects.ts';
import type { Problem, Warning } from '../../shared/problems.ts';
import type { Cache, Cluster } from '../cluster/cluster.ts';
import type { MutationProof } from './proof.ts';
import type { SidecarSettings } from './sidecar-defaults.ts';

/** The request of an AdmissionReview, decoded. */
export interface AdmissionRequest {
  readonly object: KubeObject;
  /** The stored object, on an update. */
  readonly oldObject?: KubeObject | undefined;
  /** Empty for a cluster-scoped object. */
  readonly namespace: string;
  readonly user: User;
  readonly dryRun: boolean;
  /** The client's name in `managedFields`, such as `kubectl-replace`. */
  readonly fieldManager?: string | undefined;
  /** Aborts when the API server stops waiting for the answer. */
  readonly signal?: AbortSignal | undefined;
}

/** The answer. With any problem the object is refused, and nothing has been written. */
export interface Verdict {
  readonly problems: readonly Problem[];
  readonly warnings: readonly Warning[];
  /** The object as it is to be stored. Absent when it is unchanged or refused. */
  readonly object?: KubeObject;
  /** Annotations for the audit log. Keys have no prefix: the API server adds the webhook's name. */
  readonly audit?: Readonly<Record<string, string>>;
}

/** Everything outside that admission uses. `qubessec run` and the tests pass their own. */
export interface Services {
  readonly cluster: Cluster;
  readonly cache: Cache;
  readonly mutationProof: MutationProof;
  readonly sidecar: SidecarSettings;
  /** Key generation and signing on behalf of one namespace. Slow algorithms leave the event loop. */
  readonly operations: (namespace: string, signal?: AbortSignal) => Operations;
  /** Reports to the metrics how long other cryptography took. */
  readonly computed?: (operation: string, algorithm: string, seconds: number) => void;
  readonly now: () => Date;
  readonly randomBytes: (length: number) => Uint8Array;
}
