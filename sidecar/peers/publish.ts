import { setTimeout as sleep } from 'node:timers/promises';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { apiPath } from '../../shared/api/paths.ts';
import type { EncapsulateStep } from '../../shared/pod/plan.ts';
import type { Runtime } from '../runtime.ts';
import { type Api, ApiRefusal, STARTUP_TIMEOUT_MS } from '../api-client.ts';
import { PUBLICATION_KIND, type Publication, peerOf, publicationOf } from './publication.ts';

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 4000;

async function createOrReplace(publication: Publication, namespace: string, api: Api): Promise<unknown> {
  const path = apiPath(PUBLICATION_KIND, namespace, publication.metadata.name);
  const stored = (await api.call('GET', path).catch((error: unknown) => {
    if (!(error instanceof ApiRefusal && error.status === 404)) throw error;
  })) as Publication | undefined;
  if (!stored) return api.call('POST', apiPath(PUBLICATION_KIND, namespace), publication);
  if (stored.spec.ciphertext === publication.spec.ciphertext) return stored;
  // The tmpfs was emptied, as by a reboot, and the key of the stored ciphertext went with it.
  const revision = (stored.spec.revision ?? 1) + 1;
  return api.call('PUT', path, { ...stored, spec: { ...publication.spec, revision } });
}

async function store(publication: Publication, namespace: string, api: Api): Promise<void> {
  const stored = (await createOrReplace(publication, namespace, api)) as Resource;
  if (peerOf(stored)) return;
  const why = stored.status?.error ?? 'It is being deleted, or the webhook did not mark it as a publication.';
  throw new QubessecError('not_published', `The ciphertext was stored, but no peer will take it. ${why}`);
}

/** Records the ciphertext that the step's folder holds. Even a refusal is tried again: rights take time to spread. */
export async function publish(step: EncapsulateStep, namespace: string, host: Runtime): Promise<void> {
  const { volume, pod, now, log, signal } = host;
  const publication = await publicationOf(step, volume.read(`${step.folder}/ciphertext`), namespace, pod);
  const api = await host.connect();
  const deadline = now().getTime() + STARTUP_TIMEOUT_MS;
  for (let retryMs = FIRST_RETRY_MS; ; retryMs = Math.min(2 * retryMs, MAX_RETRY_MS)) {
    try {
      await store(publication, namespace, api);
      return;
    } catch (error) {
      if (now().getTime() >= deadline) {
        throw new QubessecError('not_published', `The ciphertext could not be published. ${messageOf(error)}`);
      }
      log.warn('Publishing will be tried again.', error);
      await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal });
    }
  }
}
