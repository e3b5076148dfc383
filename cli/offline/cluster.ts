import { randomBytes, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { ANNOTATION } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { directOperations } from '../../shared/crypto/operations.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import {
  keyOf,
  type KubeObject,
  nameOf,
  type ObjectName,
  type Secret,
  type User,
} from '../../shared/kubernetes/objects.ts';
import { describeProblems } from '../../shared/problems.ts';
import { mutate } from '../../webhook/admit.ts';
import { createMutationProof } from '../../webhook/admission/proof.ts';
import type { Services, Verdict } from '../../webhook/admission/request.ts';
import { MemoryCache } from '../../webhook/cluster/cache.ts';
import type { Cluster } from '../../webhook/cluster/cluster.ts';
import { sidecarSettingsSchema } from '../../webhook/admission/sidecar-defaults.ts';
import { MAX_SECRET_BYTES, sizeOfData } from '../../webhook/secrets/retention.ts';
import type { State } from './state.ts';

const OFFLINE_USER: User = { username: 'offline' };

export function withAnnotations(object: KubeObject, changes: Readonly<Record<string, string | null>>): KubeObject {
  const { annotations, ...metadata } = object.metadata;
  const kept = Object.entries({ ...annotations, ...changes }).filter(
    (pair): pair is [string, string] => pair[1] !== null,
  );
  return { ...object, metadata: kept.length > 0 ? { ...metadata, annotations: Object.fromEntries(kept) } : metadata };
}

/** Stands in for the API server, with a folder's state as its storage. It has one caller at a time, and no RBAC. */
export class OfflineCluster implements Cluster {
  readonly state: State;
  readonly services: Services;
  readonly #cache = new MemoryCache();
  readonly #tokens = new Map<string, User>();

  constructor(state: State, now: () => Date) {
    const proofKey = randomBytes(32);
    this.state = state;
    this.services = {
      cluster: this,
      cache: this.#cache,
      mutationProof: createMutationProof(() => [proofKey], now),
      operations: () => directOperations,
      sidecar: sidecarSettingsSchema.parse({}),
      now,
      randomBytes,
    };
    for (const object of state.objects.values()) this.#cache.put(object);
  }

  get(name: ObjectName): KubeObject | undefined {
    return this.state.objects.get(keyOf(name));
  }

  resource(name: ObjectName): Resource | undefined {
    return this.get(name) as Resource | undefined;
  }

  /** Stores an object as it is, apart from the metadata that an API server sets. */
  put(object: KubeObject): KubeObject {
    const stored = this.get(nameOf(object));
    const metadata = {
      ...object.metadata,
      uid: stored?.metadata.uid ?? randomUUID(),
      creationTimestamp: stored?.metadata.creationTimestamp ?? this.services.now().toISOString().replace(/\.\d+/, ''),
      generation: (stored?.metadata.generation ?? 0) + (stored && isDeepStrictEqual(stored.spec, object.spec) ? 0 : 1),
    };
    // Through JSON, as on the wire, so that an object is the same before and after it has been in the folder.
    const copy = JSON.parse(JSON.stringify({ ...object, metadata })) as KubeObject;
    this.state.objects.set(keyOf(nameOf(copy)), copy);
    this.#cache.put(copy);
    return copy;
  }

  /** Asks the mutating webhook. The mutation proof is dropped: nothing validates it here, and it differs on every run. */
  async review(
    object: KubeObject,
    oldObject?: KubeObject,
    user = OFFLINE_USER,
    dryRun = false,
  ): Promise<Required<Omit<Verdict, 'audit'>>> {
    const request = { object, oldObject, namespace: object.metadata.namespace ?? '', user, dryRun };
    const { problems, warnings, object: admitted = object } = await mutate(request, this.services);
    return { problems, warnings, object: withAnnotations(admitted, { [ANNOTATION.proof]: null }) };
  }

  getResource(name: ObjectName): Promise<Resource | undefined> {
    return Promise.resolve(this.resource(name));
  }

  getSecret(namespace: string, name: string): Promise<Secret | undefined> {
    return Promise.resolve(this.get({ kind: 'Secret', namespace, name }));
  }

  createSecret(secret: Secret): Promise<void> {
    if (this.get(nameOf(secret))) return Promise.reject(new ApiError(409, 'The Secret exists already.'));
    return this.replaceSecret(secret);
  }

  replaceSecret(secret: Secret): Promise<void> {
    if (sizeOfData(secret) > MAX_SECRET_BYTES) {
      return Promise.reject(new ApiError(422, `The Secret would hold more than ${MAX_SECRET_BYTES} bytes.`));
    }
    this.put(secret);
    return Promise.resolve();
  }

  async annotate(name: ObjectName, annotations: Record<string, string | null>): Promise<void> {
    const stored = this.get(name);
    if (!stored) throw new ApiError(404, `There is no such ${name.kind}.`);
    const { problems, object } = await this.review(withAnnotations(stored, annotations), stored);
    if (problems.length > 0) throw new ApiError(422, describeProblems(name.kind, name.name, problems));
    this.put(object);
  }

  /** A token that `reviewToken` knows until this run ends. */
  issueToken(user: User): string {
    const token = randomUUID();
    this.#tokens.set(token, user);
    return token;
  }

  reviewToken(token: string): Promise<User | undefined> {
    return Promise.resolve(this.#tokens.get(token));
  }

  allows(): Promise<boolean> {
    return Promise.resolve(true);
  }
}
