import { basename } from 'node:path';
import { BUSYBOX_IMAGE } from '../harness/images.ts';
import { succeeded } from '../harness/processes.ts';
import { waitFor } from '../harness/wait.ts';
import { evidence } from '../leaks/evidence.ts';
import { api, pathOf } from './api.ts';
import { tryKubectl } from './commands.ts';

/** A Pod whose one container, `app`, sleeps. `container` and `spec` add to it. */
export function podManifest(namespace, name, { annotations, labels, container, spec } = {}) {
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { namespace, name, annotations, labels },
    spec: {
      // As process 1, sleep ignores SIGTERM.
      terminationGracePeriodSeconds: 1,
      containers: [{ name: 'app', image: BUSYBOX_IMAGE, ...container }],
      ...spec,
    },
  };
}

export function isPodReady(pod) {
  return pod.status.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false;
}

export function containerStatuses({ status }) {
  return [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
}

/** Gives the Pod once `condition` holds for it. */
export function waitForPod(namespace, name, condition = isPodReady) {
  return waitFor(`Pod ${namespace}/${name}`, async () => {
    const pod = await api.get('Pod', namespace, name);
    if (condition(pod)) return pod;
    const states = containerStatuses(pod).map(({ name, state, lastState }) => ({ name, state, lastState }));
    throw new Error(`It is ${pod.status.phase}: ${JSON.stringify(states)}`);
  });
}

/** Creates a Pod and gives it once it is ready. */
export async function startPod(manifest) {
  const { metadata } = await api.create(manifest);
  return waitForPod(metadata.namespace, metadata.name);
}

/** Gives `{ code, stdout, bytes, stderr }`. */
export function podExec(namespace, name, command, { container = 'app', input } = {}) {
  const flags = [`--namespace=${namespace}`, `--container=${container}`, `--stdin=${input !== undefined}`];
  return tryKubectl(['exec', ...flags, name, '--', ...command], { input });
}

/** A file's bytes. A derived key read this way joins the values that must appear in no log. */
export async function readPodFile(namespace, name, path, options) {
  const { bytes } = succeeded(await podExec(namespace, name, ['cat', path], options));
  if (basename(path) === 'key') evidence.private(`${path} in Pod ${namespace}/${name}`, bytes);
  return bytes;
}

/** `query` takes the API's options, such as `previous`. */
export function podLogs(namespace, name, container = 'app', query = {}) {
  return api.send('GET', `${pathOf('Pod', namespace, name)}/log`, undefined, { query: { container, ...query } });
}

/** A token of a service account, bound to `pod` if there is one. Without `audience` it is for the API server. */
export async function accountToken({ namespace, account, pod, audience }) {
  const boundObjectRef = pod && { apiVersion: 'v1', kind: 'Pod', name: pod.metadata.name, uid: pod.metadata.uid };
  const spec = { audiences: audience ? [audience] : [], boundObjectRef };
  const request = { apiVersion: 'authentication.k8s.io/v1', kind: 'TokenRequest', spec };
  const { status } = await api.send('POST', `${pathOf('ServiceAccount', namespace, account)}/token`, request);
  evidence.private(`a token of ${account}`, status.token.split('.')[2]);
  return status.token;
}
