import { wipe } from '../../shared/bytes.ts';
import { wipeKey, type PrivateKey } from '../../shared/crypto/key.ts';
import type { Operations } from '../../shared/crypto/operations.ts';
import type { KubeObject, ObjectName, User } from '../../shared/kubernetes/objects.ts';
import type { Problem, Warning } from '../../shared/problems.ts';
import type { Cache, Cluster } from '../cluster/cluster.ts';
import type { Entries } from '../secrets/ledger.ts';
import type { Findings } from './findings.ts';
import type { MutationProof } from './proof.ts';
import type { SidecarSettings } from './sidecar-defaults.ts';

/** A request to store an object, free of HTTP. */
export interface AdmissionRequest {
  readonly object: KubeObject;
  /** The stored object, on an update. */
  readonly oldObject?: KubeObject | undefined;
  /** Empty for a cluster-scoped object. */
  readonly namespace: string;
  readonly user: User;
  readonly dryRun: boolean;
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

/** What admission takes from the world. */
export interface Services {
  readonly cluster: Cluster;
  readonly cache: Cache;
  readonly mutationProof: MutationProof;
  readonly sidecar: SidecarSettings;
  /** Key generation and signing on behalf of one namespace. Slow algorithms leave the event loop. */
  readonly operations: (namespace: string, signal?: AbortSignal) => Operations;
  /** Told how long other cryptography took. */
  readonly computed?: (operation: string, algorithm: string, seconds: number) => void;
  readonly now: () => Date;
  readonly randomBytes: (length: number) => Uint8Array;
}

/** The key material that one request has opened or made, to be wiped when it ends. */
export class WipeList {
  readonly #keys: PrivateKey[] = [];
  readonly #buffers: Uint8Array[] = [];

  key<Key extends PrivateKey>(key: Key): Key {
    this.#keys.push(key);
    return key;
  }

  entries(entries: Entries): Entries {
    this.#buffers.push(...entries.values());
    return entries;
  }

  wipe(): void {
    for (const key of this.#keys) wipeKey(key);
    for (const buffer of this.#buffers) wipe(buffer);
  }
}

/** What a kind may know and use while it prepares a result. */
export interface Context {
  readonly name: ObjectName;
  /** Whose rights open the inputs. */
  readonly actor: User;
  readonly services: Services;
  readonly operations: Operations;
  readonly findings: Findings;
  readonly scratch: WipeList;
  /** The result to renew, when a renewal is what is asked for. */
  readonly renewing?: { readonly entries: Entries; readonly forced: boolean } | undefined;
}
