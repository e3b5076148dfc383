// A namespace that holds the objects of test/released, and what its user does there.
import { POD_ANNOTATIONS } from '../../released/objects.ts';
import { succeeded } from '../harness/processes.ts';
import { KEYS, annotatedPod } from '../pods/manifests.ts';
import { NODE_IMAGE, api, podExec, readPodFile, startPod, waitFor } from '../support/index.ts';

const CALL_SOCKET = `
  const [, route, body] = process.argv;
  const target = { socketPath: process.env.QUBESSEC_DIR + '/api.sock', path: '/v1/keys/' + route, method: 'POST' };
  http.request(target, (response) => response.pipe(process.stdout)).end(body);`;

export class Tenant {
  constructor(namespace) {
    this.namespace = namespace;
  }

  apply(object) {
    return api.apply({ ...object, metadata: { ...object.metadata, namespace: this.namespace } });
  }

  get({ kind, metadata }) {
    return api.get(kind, this.namespace, metadata.name);
  }

  patch({ kind, metadata }, patch) {
    return api.patch(kind, this.namespace, metadata.name, patch);
  }

  /** Gives a resource once it is ready and its Secret has followed. */
  ready(object) {
    return waitFor(`${object.kind} ${object.metadata.name}`, async () => {
      const stored = await this.get(object);
      if (!['Success', 'Valid'].includes(stored.status.status)) throw new Error(stored.status.error);
      return !stored.metadata.annotations?.['qubessec.io/unsettled'] && stored;
    });
  }

  /** A ready resource's fingerprint, and the keys of its Secret without those of kept revisions. */
  async result(object) {
    const { fingerprint, secretName } = (await this.ready(object)).status;
    const { data } = await api.get('Secret', this.namespace, secretName);
    return { fingerprint, data: Object.entries(data).filter(([key]) => !key.startsWith('revision-')) };
  }

  /** Rotates or rolls back, and gives the result. */
  async setRevision(object, revision) {
    await this.patch(object, { spec: { revision } });
    return this.result(object);
  }

  /** `role` is a key of POD_ANNOTATIONS. */
  pod(role, name) {
    return annotatedPod(this.namespace, name, POD_ANNOTATIONS[role], { container: { image: NODE_IMAGE } });
  }

  /** Starts one Pod for each role, named `PREFIX-ROLE`. */
  startPods(prefix) {
    return Promise.all(Object.keys(POD_ANNOTATIONS).map((role) => startPod(this.pod(role, `${prefix}-${role}`))));
  }

  file(pod, path, mountPath = KEYS) {
    return readPodFile(this.namespace, pod, `${mountPath}/${path}`);
  }

  async callSocket(pod, route, body) {
    const command = ['node', '--eval', CALL_SOCKET, route, JSON.stringify(body)];
    return JSON.parse(succeeded(await podExec(this.namespace, pod, command)).stdout);
  }

  /** A change to a Pod makes the kubelet bring its Secrets at once, and not within a minute. */
  refreshSecretsOf(pod) {
    return api.patch('Pod', this.namespace, pod, { metadata: { annotations: { refreshed: String(Date.now()) } } });
  }
}
