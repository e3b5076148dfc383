import { setTimeout as sleep } from 'node:timers/promises';
import { qualifiedName, RESOURCE_KINDS, type QuantumKind, ANNOTATION } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { hasStatus, ApiError } from '../../shared/kubernetes/api-client.ts';
import { pages } from '../../shared/kubernetes/list-watch.ts';
import { type KubeObject, type ObjectName, nameOf } from '../../shared/kubernetes/objects.ts';
import { apiPath } from '../../shared/api/paths.ts';
import { quote } from '../../shared/problems.ts';
import type { Client } from '../../webhook/cluster/client.ts';

const POLL_MS = 100;
const SECRET_SYNC_TIMEOUT_SECONDS = 30;
const METADATA_ONLY = { accept: 'application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1' };

interface Selection {
  readonly labelSelector?: string;
  readonly fieldSelector?: string;
  /** Leaves a Secret's data on the server. */
  readonly metadataOnly?: boolean;
}

export function pathOf({ kind, namespace, name }: ObjectName): string {
  return apiPath(kind, namespace, name);
}

/** Every object of a kind. An empty `namespace` means the whole cluster. */
export async function list(
  client: Client,
  kind: string,
  namespace: string,
  { metadataOnly, ...selectors }: Selection = {},
): Promise<KubeObject[]> {
  async function* fetch(path: string): AsyncGenerator<string> {
    yield JSON.stringify(await client.request('GET', path, undefined, { headers: metadataOnly ? METADATA_ONLY : {} }));
  }
  const objects: KubeObject[] = [];
  const collection = { path: apiPath(kind, namespace), ...selectors };
  for await (const { items } of pages(fetch, collection, new AbortController().signal)) {
    objects.push(...items.map((item) => ({ ...item, kind })));
  }
  return objects;
}

/** A missing CRD is an error, never an empty list: to `prune` every Secret would look abandoned. */
export async function listQuantum(client: Client, kind: QuantumKind, namespace: string): Promise<Resource[]> {
  try {
    return (await list(client, kind, namespace)) as Resource[];
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
    throw new QubessecError('not_installed', `The cluster has no ${qualifiedName(kind)}. "qubessec check" says more.`);
  }
}

export async function listResources(client: Client, namespace: string): Promise<Resource[]> {
  return (await Promise.all(RESOURCE_KINDS.map((kind) => listQuantum(client, kind, namespace)))).flat();
}

export async function getResource(client: Client, name: ObjectName): Promise<Resource | undefined> {
  return (await client.find(pathOf(name))) as Resource | undefined;
}

export async function patchResource(
  client: Client,
  name: ObjectName,
  patch: object,
  onWarning: (text: string) => void,
): Promise<Resource> {
  return (await client.request('PATCH', pathOf(name), patch, { onWarning })) as Resource;
}

export function isSecretSynced({ metadata }: Resource): boolean {
  return metadata.annotations?.[ANNOTATION.unsettled] === undefined;
}

/** Waits until the webhook has updated the Secret for a stored change, which it does just after the API server answers. */
export async function waitForSecretSync(client: Client, changed: Resource): Promise<Resource> {
  const name = nameOf(changed);
  let resource = changed;
  for (let waitedMs = 0; !isSecretSynced(resource); waitedMs += POLL_MS) {
    if (waitedMs >= SECRET_SYNC_TIMEOUT_SECONDS * 1000) {
      const problem = `The Secret of ${name.kind} ${quote(name.name)} has not followed it in ${SECRET_SYNC_TIMEOUT_SECONDS} seconds.`;
      throw new QubessecError('unsettled', `${problem} Nothing is lost. Run "qubessec check", then "qubessec sync".`);
    }
    await sleep(POLL_MS);
    // A list, because the CronJob that runs `sync` has no `get` permission.
    const [stored] = await list(client, name.kind, name.namespace, { fieldSelector: `metadata.name=${name.name}` });
    if (!stored) throw new ApiError(404, 'It has been deleted.');
    resource = stored as Resource;
  }
  return resource;
}
