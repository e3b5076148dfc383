import { setTimeout as sleep } from 'node:timers/promises';
import { ANNOTATION } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { messageOf, QubessecError } from '../../shared/errors.ts';
import { ApiError, hasStatus } from '../../shared/kubernetes/api-client.ts';
import { pages } from '../../shared/kubernetes/list-watch.ts';
import { type KubeObject, type ObjectName, nameOf } from '../../shared/kubernetes/objects.ts';
import { apiPath } from '../../shared/api/paths.ts';
import { quote } from '../../shared/problems.ts';
import type { CallOptions, Client } from '../../webhook/cluster/client.ts';

const POLL_MS = 100;
const SECRET_SYNC_TIMEOUT_SECONDS = 30;
const METADATA_LIST = { accept: 'application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1' };
/** The headers that leave one Secret's data on the server. */
export const METADATA_ONLY = { accept: 'application/json;as=PartialObjectMetadata;g=meta.k8s.io;v=v1' };

export interface Selection {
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
    yield JSON.stringify(await client.request('GET', path, undefined, { headers: metadataOnly ? METADATA_LIST : {} }));
  }
  const objects: KubeObject[] = [];
  const collection = { path: apiPath(kind, namespace), ...selectors };
  for await (const { items } of pages(fetch, collection, new AbortController().signal)) {
    objects.push(...items.map((item) => ({ ...item, kind })));
  }
  return objects;
}

export async function getResource(client: Client, name: ObjectName): Promise<Resource | undefined> {
  return (await client.find(pathOf(name))) as Resource | undefined;
}

export async function requireResource(client: Client, name: ObjectName): Promise<Resource> {
  const resource = await getResource(client, name);
  if (resource) return resource;
  throw new QubessecError(
    'not_found',
    `There is no ${name.kind} ${name.namespace}/${name.name}. Check the name and -n.`,
  );
}

export async function patchResource(
  client: Client,
  name: ObjectName,
  patch: object,
  { dryRun, ...options }: CallOptions & { readonly dryRun?: boolean | undefined },
): Promise<Resource> {
  return (await client.request('PATCH', pathOf(name) + (dryRun ? '?dryRun=All' : ''), patch, options)) as Resource;
}

/** Whether the user lacks the RBAC permission for a request. A refusal by admission may also be a 403. */
export function isForbidden(error: unknown): boolean {
  return hasStatus(error, 403) && / cannot \w+ resource /.test(messageOf(error));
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
