/* Reads as much of the cluster as the user may, and records the rest, so that a command can say what it did not see. */
import { qualifiedName, RESOURCE_KINDS, isQuantumKind } from '../../shared/api/group.ts';
import { endpointOf } from '../../shared/api/paths.ts';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus } from '../../shared/kubernetes/api-client.ts';
import type { KubeObject, ObjectName } from '../../shared/kubernetes/objects.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { list, METADATA_ONLY, pathOf, type Selection } from './requests.ts';

/** Something that a command could not read or check. */
export interface Unchecked {
  readonly what: string;
  readonly reason: string;
}

/** The answer for an object that the user may not read. It may or may not exist. */
export const UNREADABLE = 'unreadable';

export class Reader {
  readonly client: Client;
  /** What was not checked, by the reason. */
  readonly #unchecked = new Map<string, Set<string>>();

  constructor(client: Client) {
    this.client = client;
  }

  get unchecked(): Unchecked[] {
    const reasons = [...this.#unchecked].map(([reason, what]) => ({ what: [...what].sort().join(', '), reason }));
    return reasons.sort((left, right) => left.reason.localeCompare(right.reason));
  }

  skip(what: string, reason: string): void {
    this.#unchecked.set(reason, (this.#unchecked.get(reason) ?? new Set<string>()).add(what));
  }

  /** Undefined if the user may not list the kind, or its CRD is missing. An empty `namespace` is the whole cluster. */
  async list(kind: string, namespace: string, selection?: Selection): Promise<KubeObject[] | undefined> {
    try {
      return await list(this.client, kind, namespace, selection);
    } catch (error) {
      const { plural } = endpointOf(kind);
      const where = namespace ? `in namespace ${namespace}` : 'across the cluster';
      if (hasStatus(error, 403)) this.skip(plural, `You are forbidden to list them ${where}.`);
      else if (hasStatus(error, 404) && isQuantumKind(kind)) this.skip(plural, 'The cluster has no CRD for them.');
      else throw error;
      return undefined;
    }
  }

  /** Undefined if the object does not exist. Of a Secret it reads only the metadata. */
  async get(name: ObjectName): Promise<KubeObject | typeof UNREADABLE | undefined> {
    try {
      const found = await this.client.find(pathOf(name), { headers: name.kind === 'Secret' ? METADATA_ONLY : {} });
      return found === undefined ? undefined : { ...(found as KubeObject), kind: name.kind };
    } catch (error) {
      if (!hasStatus(error, 403)) throw error;
      this.skip(describe(name), 'You are forbidden to get that.');
      return UNREADABLE;
    }
  }

  /** The resources of each kind that can be listed. It is an error if none can. */
  async resourcesByKind(namespace: string): Promise<Map<string, Resource[]>> {
    const lists = await Promise.all(RESOURCE_KINDS.map((kind) => this.list(kind, namespace)));
    const byKind = new Map<string, Resource[]>();
    for (const [index, kind] of RESOURCE_KINDS.entries())
      if (lists[index]) byKind.set(kind, lists[index] as Resource[]);
    if (byKind.size > 0) return byKind;
    // Once more, for the API server's own words.
    await list(this.client, 'QuantumKEMKeyPair', namespace).catch((error: unknown) => {
      if (!hasStatus(error, 404)) throw error;
    });
    const missing = qualifiedName('QuantumKEMKeyPair');
    throw new QubessecError('not_installed', `The cluster has no ${missing}. "qubessec check" says more.`);
  }

  async resources(namespace: string): Promise<Resource[]> {
    return [...(await this.resourcesByKind(namespace)).values()].flat();
  }
}

export function describe({ kind, namespace, name }: ObjectName): string {
  return `${kind} ${namespace ? `${namespace}/` : ''}${name}`;
}

export function describeUnchecked({ what, reason }: Unchecked): string {
  return `Could not check ${what}. ${reason}`;
}
