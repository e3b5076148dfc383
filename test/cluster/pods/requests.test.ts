// Identities and sealed values, which Pods get through a QuantumPodRequest.
import { X509Certificate, createPrivateKey, hash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { POD_REQUEST_AUDIENCE } from '../../../shared/api/pod-request.ts';
import { newKey, podRequest } from '../../support/pod-requests.ts';
import { sealedSecret } from '../../support/sealed-secrets.ts';
import { reviewOf } from '../../webhook/server/reviews.ts';
import { STATE } from '../harness/places.ts';
import { callService, publishedIdentity } from '../support/identity.ts';
import {
  AUDIT_LOG,
  POSTGRES_IMAGE,
  SYSTEM_NAMESPACE,
  accountToken,
  addMutator,
  api,
  evidence,
  freshNamespace,
  isPodReady,
  killContainer,
  kubectl,
  loadDebianImage,
  needsKubernetes,
  needsLocalNode,
  onNode,
  podExec,
  podLogs,
  podManifest,
  readPodFile,
  startPod,
  stopWebhook,
  waitFor,
  waitForPod,
  webhookPods,
} from '../support/index.ts';
import { KEYS, SIDECAR, annotatedPod, create, hasEnded, sidecarStatus } from './manifests.ts';

const DRY_RUN = { query: { dryRun: 'All' } };
const POSTGRES = `initdb -D /tmp/data --no-sync -U app -A scram-sha-256 --pwfile ${KEYS}/db/password &&
  exec postgres -D /tmp/data -k /tmp`;
/** Logs the request line of each call of its reload URL. */
const RELOADING_APP = `while true; do printf 'HTTP/1.1 204 No Content\\r\\n\\r\\n' | nc -l -p 8080 -w 1; done`;

const password = randomBytes(18).toString('hex');
let namespace, keys, sealingKey, sealedPassword, valuesRequest;
const pods = {};

async function seal(name, serviceAccounts, plaintext) {
  evidence.private(`the sealed value of ${name}`, plaintext);
  return api.apply(await sealedSecret(name, sealingKey, { password: plaintext }, { serviceAccounts }, { namespace }));
}

const createCA = (name, identity) =>
  create(keys, 'QuantumCertificate', name, { certType: 'ca', identity: { trustDomain: 'example.org', ...identity } });

/** One version of a folder: `..data` is followed once, so a renewal cannot come between two files. */
async function identityIn(pod, folder) {
  const script = `cd -P ${KEYS}/${folder}/..data && cat tls.key && echo % && cat tls.crt && echo % && cat ca.crt`;
  const [key, chain, roots] = (await podExec(namespace, pod, ['sh', '-c', script])).stdout.split('%\n');
  evidence.private(`tls.key of Pod ${pod}`, key);
  return { key, leaf: new X509Certificate(chain), root: new X509Certificate(roots) };
}

const tokenOf = (account, pod, audience) => accountToken({ namespace, account, pod, audience });

/** The two tokens that the kubelet would give this Pod: `login` for the API server, and `token` for the request. */
async function tokensOf(pod) {
  const account = pod.spec.serviceAccountName;
  return { login: await tokenOf(account, pod), token: await tokenOf(account, pod, POD_REQUEST_AUDIENCE) };
}

function ask({ login, token }, spec = valuesRequest, options = DRY_RUN) {
  return api.withToken(login).create(podRequest({ namespace, token }, spec), options);
}

beforeAll(async () => {
  [namespace, keys] = await Promise.all([freshNamespace(), freshNamespace(), loadDebianImage(POSTGRES_IMAGE)]);
  [sealingKey] = await Promise.all([
    create(keys, 'QuantumKEMKeyPair', 'sealing', { algorithm: 'X-Wing', sealing: true }),
    createCA('short', { duration: '10s' }),
    createCA('workloads'),
    ...['postgres', 'web'].map((name) => api.create({ kind: 'ServiceAccount', metadata: { namespace, name } })),
  ]);
  sealedPassword = (await seal('db', ['postgres'], password)).spec.encryptedData.password;
  await seal('api-key', ['web'], `first-${randomBytes(12).toString('hex')}`);
  valuesRequest = { publicKey: (await newKey('X-Wing', 'kem')).publicKey, sealedSecret: { name: 'db' } };

  const web = {
    secret: 'api-key',
    'identity.id': `${keys}/workloads`,
    refresh: '2s',
    'reload-url.api-key': 'http://127.0.0.1:8080/reload',
  };
  const postgres = {
    image: POSTGRES_IMAGE,
    command: ['sh', '-c', POSTGRES],
    readinessProbe: { exec: { command: ['pg_isready', '-h', '127.0.0.1'] }, periodSeconds: 1 },
  };
  const manifests = [
    annotatedPod(
      namespace,
      'alone',
      { 'identity.id': `${keys}/short`, 'dns-names': `shop,shop.${namespace}.svc.cluster.local` },
      { spec: { automountServiceAccountToken: false } },
    ),
    annotatedPod(namespace, 'web', web, {
      spec: { serviceAccountName: 'web' },
      container: { command: ['sh', '-c', RELOADING_APP] },
    }),
    annotatedPod(
      namespace,
      'postgres',
      { secret: 'db' },
      { spec: { serviceAccountName: 'postgres' }, container: postgres },
    ),
  ];
  for (const pod of await Promise.all(manifests.map(startPod))) pods[pod.metadata.name] = pod;
}, 150_000);

describe('an identity', () => {
  it('works alone, and renews itself with a new key before it expires', async () => {
    const first = await identityIn('alone', 'id');
    expect(first.leaf.subjectAltName).toBe(
      `URI:spiffe://example.org/ns/${namespace}/sa/default, DNS:shop.${namespace}.svc, DNS:shop.${namespace}.svc.cluster.local`,
    );
    const next = await waitFor('a renewal', async () => {
      const current = await identityIn('alone', 'id');
      return current.key !== first.key && current;
    });
    expect(next.leaf.checkPrivateKey(createPrivateKey(next.key))).toBe(true);
    expect(next.leaf.verify(next.root.publicKey)).toBe(true);
    expect(next.leaf.validToDate > first.leaf.validToDate).toBe(true);
    expect(await api.list('Secret', namespace)).toEqual([]);
  });

  it('is in the log and in the audit log', async (context) => {
    needsLocalNode(context);
    const serialNumber = (await identityIn('web', 'id')).leaf.serialNumber.toLowerCase();
    const lineWith = (text) => JSON.parse(text.split('\n').find((line) => line.includes(serialNumber)));
    const logs = await Promise.all(
      (await webhookPods()).map(({ metadata }) => podLogs(SYSTEM_NAMESPACE, metadata.name, 'webhook')),
    );
    const identity = `spiffe://example.org/ns/${namespace}/sa/web`;
    expect(lineWith(logs.join('\n'))).toMatchObject({ level: 'info', msg: 'Issued.', audit: { identity, pod: 'web' } });
    expect(lineWith(readFileSync(AUDIT_LOG, 'utf8')).annotations).toMatchObject({
      'podrequests.mutate.qubessec.io/identity': identity,
      'podrequests.mutate.qubessec.io/pod-uid': pods.web.metadata.uid,
    });
  });

  it('comes from a CA that was deleted and created again, at the next refresh', async () => {
    for (const kind of ['QuantumCertificate', 'Secret']) await api.remove(kind, keys, 'workloads');
    const { serialNumber } = (await createCA('workloads')).status;
    const { leaf, root } = await waitFor('the new root', async () => {
      const current = await identityIn('web', 'id');
      return current.root.serialNumber.toLowerCase() === serialNumber && current;
    });
    expect(leaf.verify(root.publicKey)).toBe(true);
  });
});

describe('a sealed value on the tmpfs', () => {
  it('is the password of an unmodified PostgreSQL', async () => {
    const script = 'PGPASSWORD=$(cat) psql -h 127.0.0.1 -U app -d postgres -Atc "select 6 * 7"';
    const logIn = (input) => podExec(namespace, 'postgres', ['sh', '-c', script], { input });
    expect((await logIn(password)).stdout).toBe('42\n');
    expect((await logIn('wrong')).stderr).toContain('password authentication failed');
  });

  it("is in no object, answer or audit record, nor in etcd's files", async (context) => {
    needsLocalNode(context);
    // Base64 spells a text in three ways, by where it falls among the bytes around it.
    const inBase64 = [0, 1, 2].map((skip) => btoa(password.slice(skip, skip + 30)));
    const spellings = [password, Buffer.from(password).toString('hex'), ...inBase64];
    const types = (await kubectl(['api-resources', '--verbs=list', '--output=name'])).trim().split('\n');
    const objects = await kubectl(['get', types.join(), '--all-namespaces', '--output=json']);
    // An audit log at the level RequestResponse would hold this too.
    const answer = JSON.stringify(await ask(await tokensOf(pods.postgres)));
    const audit = readFileSync(AUDIT_LOG, 'utf8');
    const grep = 'grep -rlaF "$@" || test $? = 1';
    const inEtcd = (...texts) =>
      onNode(['sh', '-c', grep, 'grep', ...texts.flatMap((text) => ['-e', text]), join(STATE, 'disk/etcd')]);

    // Each place holds something about this value, so the search looks where it should.
    expect([objects.includes(sealedPassword), answer.includes('"ciphertext"')]).toEqual([true, true]);
    expect(audit.includes(`pod-uid":"${pods.postgres.metadata.uid}`)).toBe(true);
    expect(await inEtcd(`/registry/qubessec.io/quantumsealedsecrets/${namespace}/db`)).not.toBe('');

    expect(spellings.filter((text) => [objects, answer, audit].some((place) => place.includes(text)))).toEqual([]);
    expect(await inEtcd(...spellings, `/registry/qubessec.io/quantumpodrequests/${namespace}/`)).toBe('');
  });

  it('follows an edit with the first request after it, and the app is told', async (context) => {
    needsLocalNode(context);
    const edited = `second-${randomBytes(12).toString('hex')}`;
    await seal('api-key', ['web'], edited);
    const editedAt = new Date();
    await waitFor(
      'the new value',
      async () => String(await readPodFile(namespace, 'web', `${KEYS}/api-key/password`)) === edited,
    );
    await waitFor('the reload', async () => (await podLogs(namespace, 'web')).includes('POST /reload'));

    // Counted in requests and not in seconds, which a busy machine stretches. One may have raced the webhook's cache.
    const requests = readFileSync(AUDIT_LOG, 'utf8')
      .split('\n')
      .filter((line) => line.includes(pods.web.metadata.uid) && line.includes('"name":"sealed-secret"'))
      .map((line) => JSON.parse(line));
    const issues = requests.filter(({ annotations }) => annotations['podrequests.mutate.qubessec.io/sealed-secret']);
    expect(issues).toHaveLength(2);
    const before = requests.slice(0, requests.indexOf(issues[1]));
    expect(before.filter((request) => new Date(request.requestReceivedTimestamp) > editedAt).length).toBeLessThan(2);
  });
});

it.each(['sidecar', 'init'])(
  'in the mode %s, a Pod gets an identity and 1 MiB of values, and completes',
  async (mode) => {
    const large = randomBytes(1024 * 1024);
    const name = `large-${mode}`;
    await api.create(await sealedSecret(name, sealingKey, { large }, { serviceAccounts: ['default'] }, { namespace }));
    const container = {
      command: ['sh', '-c', `test -s ${KEYS}/workloads/tls.key && sha256sum <${KEYS}/${name}/large`],
    };
    const annotations = { identity: `${keys}/workloads`, secret: name, mode };
    await api.create(annotatedPod(namespace, name, annotations, { container, spec: { restartPolicy: 'Never' } }));
    expect((await waitForPod(namespace, name, hasEnded)).status.phase).toBe('Succeeded');
    expect(await podLogs(namespace, name)).toContain(hash('sha256', large));
  },
);

describe('a request', () => {
  it('is all that a service account may do with this kind, and is not among the quantum resources', async () => {
    const user = api.as(`system:serviceaccount:${namespace}:default`);
    const may = async (verb) => {
      const resourceAttributes = { group: 'qubessec.io', resource: 'quantumpodrequests', namespace, verb };
      return (await user.create({ kind: 'SelfSubjectAccessReview', spec: { resourceAttributes } })).status.allowed;
    };
    expect(await Promise.all(['create', 'get', 'list', 'update', 'patch'].map(may))).toEqual([
      true,
      false,
      false,
      false,
      false,
    ]);
    expect(await kubectl(['api-resources', '--categories=quantum', '--output=name'])).not.toContain('podrequests');
  });

  it('is answered once, without its token, when another mutator has the webhook called again', async (context) => {
    await needsKubernetes(context, 36, 'MutatingAdmissionPolicy');
    const label = '[JSONPatch{op: "add", path: "/metadata/labels", value: {"seen": "true"}}]';
    const requests = { group: 'qubessec.io', resource: 'quantumpodrequests' };
    await addMutator(namespace, requests, `has(object.status) ? ${label} : []`);
    const tokens = await tokensOf(pods.postgres);
    const answer = await waitFor(
      'the policy to act',
      async () => {
        const object = await ask(tokens);
        return object.metadata.labels?.seen && object;
      },
      { timeout: 30_000 },
    );
    expect(answer.status).toMatchObject({ result: 'Issued', values: [{ key: 'password' }] });
    expect(JSON.stringify(answer)).not.toContain(tokens.token);
  });

  it('is refused unless it is a dry run', async () => {
    await expect(ask(await tokensOf(pods.postgres), valuesRequest, {})).rejects.toThrow('Send it as a dry run');
  });
});

describe('nobody gets a value', () => {
  it("from another account's Pod", async () => {
    const manifest = annotatedPod(namespace, 'other', { secret: 'db' }, { spec: { serviceAccountName: 'web' } });
    await expect(api.create(manifest, DRY_RUN)).rejects.toThrow('is not sealed for service account "web"');
    await expect(ask(await tokensOf(pods.web))).rejects.toThrow('is not sealed for service account "web"');
  });

  it('with a token that is bound to no Pod, or is for the API server', async () => {
    const { login, token } = await tokensOf(pods.postgres);
    const unbound = {
      login: await tokenOf('postgres'),
      token: await tokenOf('postgres', undefined, POD_REQUEST_AUDIENCE),
    };
    await expect(ask(unbound)).rejects.toThrow('Only a Pod can ask');
    await expect(ask({ login, token: unbound.token })).rejects.toThrow('is not bound to a Pod');
    await expect(ask({ login, token: login })).rejects.toThrow('is for another audience');
    expect((await ask({ login, token })).status.result).toBe('Issued');
  });

  it('with a token copied from another request', async () => {
    const { token } = await tokensOf(pods.postgres);
    const { login } = await tokensOf(pods.web);
    await expect(ask({ login, token })).rejects.toThrow('belongs to another Pod');
    await expect(ask({ login: await tokenOf('postgres'), token })).rejects.toThrow('Only a Pod can ask');
    await expect(ask({ login: token, token })).rejects.toMatchObject({ status: 401 });
  });

  it('once its Pod has been deleted', async () => {
    const spec = { serviceAccountName: 'postgres', schedulerName: 'none' };
    const tokens = await tokensOf(await api.create(podManifest(namespace, 'gone', { spec })));
    expect((await ask(tokens)).status.result).toBe('Issued');
    await api.remove('Pod', namespace, 'gone');
    // The API server remembers a valid token for ten seconds.
    const error = await waitFor(
      'a refusal',
      () =>
        ask(tokens).then(
          () => false,
          (refusal) => refusal,
        ),
      { interval: 1000 },
    );
    expect(error.message).toMatch(/Unauthorized|its Pod is gone/);
  });

  it("by calling the webhook's secret path with an invented user", async (context) => {
    needsLocalNode(context);
    const { name, uid } = pods.postgres.metadata;
    const extra = { 'authentication.kubernetes.io/pod-name': [name], 'authentication.kubernetes.io/pod-uid': [uid] };
    const userInfo = { username: `system:serviceaccount:${namespace}:postgres`, extra };
    const { path } = await publishedIdentity();
    const call = async (token) => {
      const review = reviewOf(podRequest({ namespace, token }, valuesRequest), { namespace, userInfo, dryRun: true });
      return (await callService(path, review)).body.response;
    };
    for (const token of [undefined, 'invented', (await tokensOf(pods.web)).token]) {
      const response = await call(token);
      expect(response).toMatchObject({ allowed: false, status: { message: expect.stringContaining('spec.token') } });
      expect(response.patch).toBeUndefined();
    }
    // The same call does work with that Pod's own token, so the token is what stopped it.
    expect((await call((await tokensOf(pods.postgres)).token)).allowed).toBe(true);
  });
});

it('while the webhook is down, a restarted sidecar keeps its files and no request can be stored', async (context) => {
  needsLocalNode(context);
  const files = async () =>
    (await podExec(namespace, 'web', ['sh', '-c', `cat ${KEYS}/id/* ${KEYS}/api-key/*`])).stdout;
  const [before, tokens] = await Promise.all([files(), tokensOf(pods.postgres)]);
  expect(before).toMatch(/BEGIN CERTIFICATE[^]+BEGIN PRIVATE KEY[^]+(first|second)-/);
  await stopWebhook();
  await killContainer(namespace, 'web', SIDECAR);
  await waitForPod(namespace, 'web', (pod) => sidecarStatus(pod).restartCount === 1 && isPodReady(pod));
  await waitFor('a failed refresh', async () =>
    /Resumed[^]+keeps the files/.test(await podLogs(namespace, 'web', SIDECAR)),
  );
  expect((await files()) === before).toBe(true);

  const withToken = await ask(tokens, valuesRequest, {}).catch((refusal) => refusal);
  expect(withToken.message).toContain('did not answer');
  expect(JSON.stringify(withToken.body)).not.toContain(tokens.token);
  await expect(ask({ ...tokens, token: undefined }, valuesRequest, {})).rejects.toThrow('is never stored');
  expect(await api.list('qubessec.io/v1/QuantumPodRequest', '')).toEqual([]);
});
