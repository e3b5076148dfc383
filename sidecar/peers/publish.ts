import { setTimeout as sleep } from 'node:timers/promises';
import type { Resource } from '../../shared/api/status.ts';
import { QubessecError, messageOf } from '../../shared/errors.ts';
import { apiPath } from '../../shared/api/paths.ts';
import { ignoreNotFound } from '../../shared/kubernetes/api-client.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { Backoff } from '../../shared/retry.ts';
import type { Runtime } from '../runtime.ts';
import { type Api, STARTUP_TIMEOUT_MS, delayAfter } from '../api-client.ts';
import { PUBLICATION_KIND, type Publication, peerOf, publicationOf } from './publication.ts';

const RETRY = { initialMs: 50, maxMs: 2000, jitter: 1 };

async function createOrReplace(publication: Publication, namespace: string, api: Api): Promise<unknown> {
  const path = apiPath(PUBLICATION_KIND, namespace, publication.metadata.name);
  const stored = (await api.call('GET', path).catch(ignoreNotFound)) as Publication | undefined;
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

/** Stores the ciphertext that the step's folder holds. Even a 403 is retried: a new RoleBinding takes time to apply. */
export async function publish(step: Step<'encapsulate'>, namespace: string, runtime: Runtime): Promise<void> {
  const { volume, pod, now, log, signal } = runtime;
  const publication = await publicationOf(step, volume.read(`${step.folder}/ciphertext`), namespace, pod);
  const api = await runtime.connect();
  const deadline = now().getTime() + STARTUP_TIMEOUT_MS;
  const backoff = new Backoff(RETRY);
  for (;;) {
    try {
      await store(publication, namespace, api);
      return;
    } catch (error) {
      if (now().getTime() >= deadline) {
        throw new QubessecError('not_published', `The ciphertext could not be published. ${messageOf(error)}`);
      }
      log.warn('Publishing will be tried again.', error);
      await sleep(delayAfter(error, backoff), undefined, { signal });
    }
  }
}
