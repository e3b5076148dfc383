import { setTimeout as sleep } from 'node:timers/promises';
import { ANNOTATION } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError } from '../../shared/errors.ts';
import { ApiError } from '../../shared/kubernetes/api-client.ts';
import { nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import { list, pathOf } from './listing.ts';

const POLL_MS = 100;
const SETTLE_SECONDS = 30;

export async function patchResource(
  client: Client,
  name: ObjectName,
  patch: object,
  onWarning: (text: string) => void,
): Promise<Resource> {
  return (await client.request('PATCH', pathOf(name), patch, { onWarning })) as Resource;
}

export function isSettled({ metadata }: Resource): boolean {
  return metadata.annotations?.[ANNOTATION.unsettled] === undefined;
}

/** Waits until the webhook has made the Secret follow a stored change. It does that just after the API server answers. */
export async function settled(client: Client, changed: Resource): Promise<Resource> {
  const name = nameOf(changed);
  let resource = changed;
  for (let waitedMs = 0; !isSettled(resource); waitedMs += POLL_MS) {
    if (waitedMs >= SETTLE_SECONDS * 1000) {
      const fault = `The Secret of ${name.kind} ${quote(name.name)} has not followed it in ${SETTLE_SECONDS} seconds.`;
      throw new QubessecError('unsettled', `${fault} Nothing is lost. Run "qubessec check", then "qubessec sync".`);
    }
    await sleep(POLL_MS);
    // A listing, because the CronJob that runs `sync` has no right to get.
    const [stored] = await list(client, name.kind, name.namespace, { fieldSelector: `metadata.name=${name.name}` });
    if (!stored) throw new ApiError(404, 'It has been deleted.');
    resource = stored as Resource;
  }
  return resource;
}
