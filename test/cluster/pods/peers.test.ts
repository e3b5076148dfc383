import { beforeAll, describe, expect, it } from 'vitest';
import { LABEL } from '../../../shared/api/group.ts';
import { publicationName } from '../../../shared/api/publication.ts';
import { decapsulate } from '../../../shared/crypto/kem.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import {
  api,
  bindRole,
  evidence,
  freshNamespace,
  isPodReady,
  killContainer,
  kubectl,
  needsLocalNode,
  podExec,
  podLogs,
  readPodFile,
  restartApiServer,
  secretData,
  startPod,
  waitFor,
  waitForPod,
} from '../support/index.ts';
import { KEYS, SIDECAR, annotatedPod, applyExample, create, sidecarStatus } from './manifests.ts';

const KIND = 'QuantumEncapsulateSecret';
const ONLY_ITS_OWN = 'writes only the ciphertext that its own sidecar publishes';
const PEERS = `${KEYS}/orders/peers`;

const keyOf = ({ metadata }) => readPodFile(metadata.namespace, metadata.name, `${KEYS}/orders/key`);
const pathOf = ({ metadata }) => `${metadata.namespace}/${metadata.name}`;
const publicationOf = ({ metadata }) => api.get(KIND, metadata.namespace, publicationName(metadata.uid, 'orders'));

/** A server's peers, as `{ 'NAMESPACE/POD': { key, from } }` with the key in base64. */
async function peersOf({ metadata }) {
  const script = `cd ${PEERS}; for peer in */*; do test -e $peer && echo $peer $(base64 $peer/key) $(cat $peer/from); done`;
  const { stdout } = await podExec(metadata.namespace, metadata.name, ['sh', '-c', script]);
  const rows = stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split(' '));
  return Object.fromEntries(rows.map(([path, key, from]) => [path, { key, from }]));
}

/** Waits until the servers have the keys of exactly these clients. */
async function agree(servers, clients) {
  const entry = async (client) => {
    const from = `system:serviceaccount:${client.metadata.namespace}:${client.spec.serviceAccountName}`;
    return [pathOf(client), { key: (await keyOf(client)).toString('base64'), from }];
  };
  const expected = Object.fromEntries(await Promise.all(clients.map(entry)));
  for (const server of servers) {
    await waitFor(
      `the peers of ${pathOf(server)}`,
      async () => expect(await peersOf(server)).toEqual(expected) ?? true,
    );
  }
  return expected;
}

describe('the example', () => {
  let namespace;
  let servers;
  let clients;

  const readyPods = (app, count) =>
    waitFor(`${count} Pods of ${app}`, async () => {
      const pods = await api.list('Pod', namespace, { labelSelector: `app=${app}` });
      return pods.length === count && pods.every(isPodReady) && pods;
    });
  const scale = (replicas) => api.patch('Deployment', namespace, 'client', { spec: { replicas } });

  beforeAll(async () => {
    namespace = await freshNamespace();
    await applyExample(namespace, 'peers.yaml');
    [servers, clients] = [await readyPods('server', 2), await readyPods('client', 5)];
  });

  it("puts every client's own key on both servers", async () => {
    const peers = await agree(servers, clients);
    expect(new Set(Object.values(peers).map(({ key }) => key)).size).toBe(5);
  });

  it('has each client send a message that a server decrypts', async () => {
    const expected = clients.map(({ metadata }) => `${namespace}:client says: hello from ${metadata.name}`);
    await waitFor('the messages', async () => {
      const logs = (await Promise.all(servers.map(({ metadata }) => podLogs(namespace, metadata.name)))).join();
      for (const line of expected) expect(logs).toContain(line);
      return true;
    });
  });

  it('leaves neither a shared secret nor a key in any object of the cluster', async () => {
    const privateKey = await readPrivateKey((await secretData(namespace, 'orders')).private_key);
    const types = (await kubectl(['api-resources', '--verbs=list', '--output=name'])).trim().split('\n');
    const dump = await kubectl(['get', types.join(), '--all-namespaces', '--output=json']);
    const secrets = JSON.parse(dump).items.filter(({ kind }) => kind === 'Secret');
    const decoded = secrets.flatMap(({ data = {} }) =>
      Object.values(data).map((value) => Buffer.from(value, 'base64')),
    );
    const everything = Buffer.concat([Buffer.from(dump), ...decoded]);

    for (const client of clients) {
      const { ciphertext } = (await publicationOf(client)).status;
      expect(everything.includes(ciphertext)).toBe(true);
      const sharedSecret = Buffer.from(await decapsulate(privateKey, Buffer.from(ciphertext, 'hex')));
      evidence.private(`the shared secret of ${pathOf(client)}`, sharedSecret);
      const forms = [sharedSecret, await keyOf(client)].flatMap((bytes) => [
        bytes,
        bytes.toString('hex'),
        bytes.toString('base64'),
      ]);
      expect(forms.some((form) => everything.includes(form))).toBe(false);
    }
  });

  it('removes the folders of clients that are scaled away, and adds those of new ones', async ({ annotate }) => {
    await scale(1);
    await agree(servers, await readyPods('client', 1));
    const [{ metadata: first }] = await readyPods('client', 1);
    await scale(2);
    const both = await readyPods('client', 2);
    await agree(servers, both);

    const added = both.find(({ metadata }) => metadata.uid !== first.uid);
    const timeOf = async ({ metadata }, text) => {
      const lines = (await podLogs(namespace, metadata.name, SIDECAR)).split('\n');
      return Date.parse(JSON.parse(lines.find((line) => line.includes(text))).time);
    };
    const ready = await timeOf(added, 'The keys are ready');
    const delays = await Promise.all(servers.map(async (server) => (await timeOf(server, pathOf(added))) - ready));
    await annotate(`The servers had the key ${delays.join(' and ')} ms after the client's sidecar let its app start.`);
  });
});

describe('a server with clients in another namespace', () => {
  let home;
  let away;
  let server;
  let member;

  const clientPod = (name) => annotatedPod(away, name, { encapsulate: `${home}/orders`, publish: 'true' });
  const memberPod = (old) =>
    waitForPod(away, 'db-0', (pod) => pod.metadata.uid !== old?.metadata.uid && isPodReady(pod));

  /** Sends an object with the identity that a Pod's own token has. */
  const sendAs = ({ metadata }, verb, object) => {
    const extra = {
      'authentication.kubernetes.io/pod-name': metadata.name,
      'authentication.kubernetes.io/pod-uid': metadata.uid,
    };
    return api.as(`system:serviceaccount:${away}:default`, [], extra)[verb](object);
  };

  beforeAll(async () => {
    [home, away] = await Promise.all([freshNamespace(), freshNamespace()]);
    await create(home, 'QuantumKEMKeyPair', 'orders', { algorithm: 'ML-KEM-768' });
    await bindRole(away, 'qubessec-publisher', `system:serviceaccount:${away}:default`);
    await bindRole(home, 'qubessec-public-key-reader', `system:serviceaccount:${away}:default`);
    await bindRole(away, 'qubessec-peer-reader', `system:serviceaccount:${home}:default`);
    const { metadata, spec } = clientPod('');
    const template = { metadata: { annotations: metadata.annotations, labels: { app: 'db' } }, spec };
    await create(away, 'StatefulSet', 'db', { selector: { matchLabels: { app: 'db' } }, template });
    const options = { spec: { automountServiceAccountToken: false } };
    server = await startPod(annotatedPod(home, 'server', { decapsulate: 'orders', peers: away }, options));
    member = await memberPod();
  });

  it('gets a new key on both sides when a Pod of a StatefulSet returns', async () => {
    const before = await agree([server], [member]);
    await api.remove('Pod', away, 'db-0');
    member = await memberPod(member);
    expect(await agree([server], [member])).not.toEqual(before);
  });

  it('gets a new key on both sides when a Pod comes back with an empty tmpfs', async (context) => {
    needsLocalNode(context);
    const before = await agree([server], [member]);
    await podExec(away, 'db-0', ['rm', '-r', '/qubessec/keys/orders', '/qubessec/keys/.state'], { container: SIDECAR });
    await killContainer(away, 'db-0', SIDECAR);
    await waitForPod(away, 'db-0', (pod) => sidecarStatus(pod).restartCount > 0 && isPodReady(pod));
    expect(await agree([server], [member])).not.toEqual(before);
  });

  it("lets no Pod replace another's ciphertext, forge its name, or get its key by republishing", async () => {
    const { [pathOf(member)]: honest } = await agree([server], [member]);
    const stored = await publicationOf(member);
    const copycat = await api.create(annotatedPod(away, 'copycat', {}, { spec: { schedulerName: 'none' } }));
    const { uid } = copycat.metadata;
    const copy = (name) => ({
      ...stored,
      metadata: {
        namespace: away,
        name,
        labels: stored.metadata.labels,
        ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', name: 'copycat', uid }],
      },
    });

    const replacement = { ...stored, spec: { ...stored.spec, ciphertext: '00'.repeat(1088), revision: 9 } };
    await expect(sendAs(copycat, 'replace', replacement)).rejects.toThrow(ONLY_ITS_OWN);
    await expect(api.replace(replacement)).rejects.toThrow('reserved for the Pod');
    await expect(sendAs(copycat, 'create', copy(publicationName(member.metadata.uid, 'more')))).rejects.toThrow(
      ONLY_ITS_OWN,
    );

    const { ownerReferences } = copy('').metadata;
    const adopted = { ...stored, metadata: { ...stored.metadata, ownerReferences } };
    await expect(sendAs(copycat, 'replace', adopted)).rejects.toThrow(ONLY_ITS_OWN);
    await expect(api.replace(adopted)).rejects.toThrow('must name the Pod that publishes');

    await expect(sendAs(copycat, 'create', copy('lookalike'))).rejects.toThrow(ONLY_ITS_OWN);
    await api.create(copy('lookalike'));
    const lookalike = await api.get(KIND, away, 'lookalike');
    expect([lookalike.status.publisher, lookalike.metadata.labels?.[LABEL.publishedTo]]).toEqual([
      undefined,
      undefined,
    ]);

    await sendAs(copycat, 'create', copy(publicationName(uid, 'orders')));
    const republished = await waitFor('the copy', async () => (await peersOf(server))[pathOf(copycat)]);
    expect(republished.key).not.toBe(honest.key);
    await api.remove('Pod', away, 'copycat');
    expect(await agree([server], [member])).toEqual({ [pathOf(member)]: honest });
  });

  it('keeps its peers through a restart of the API server, and follows on to a rotated key pair', async (context) => {
    needsLocalNode(context);
    await restartApiServer();
    await waitFor('the API server to reach the node', () => agree([server], [member]));
    await waitFor('the webhook', () => api.patch('QuantumKEMKeyPair', home, 'orders', { spec: { revision: 2 } }));
    await waitFor('admission', () => api.create(clientPod('late')));
    await agree([server], [member, await waitForPod(away, 'late')]);
    expect(sidecarStatus(await api.get('Pod', home, 'server')).restartCount).toBe(0);
    expect(await podLogs(home, 'server', SIDECAR)).toContain('stay as they are until the API answers');
  });
});
