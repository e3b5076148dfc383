import { describe, expect, it } from 'vitest';
import { resource } from '../../support/memory-cluster.ts';
import { prefixed } from '../../support/pods.ts';
import {
  backedUp,
  decapsulation,
  derivedKey,
  encapsulation,
  keyPair,
  ledgerOf,
  refusalOf,
} from '../../support/resources.ts';
import { chartOf } from '../support/charts.ts';
import {
  api,
  bindRole,
  createForTest,
  freshNamespace,
  kubectl,
  podExec,
  podManifest,
  readPodFile,
  secretData,
  startPod,
  tryHelm,
  tryKubectl,
  waitFor,
} from '../support/index.ts';

const KIND = 'QuantumKEMKeyPair';

/** A namespace, with short ways to work on its key pair `ledger`. */
async function setUp() {
  const namespace = await freshNamespace();
  const settled = () =>
    waitFor('the key pair to settle', async () => {
      const { status, metadata } = await api.get(KIND, namespace, 'ledger');
      return status.status === 'Success' && !metadata.annotations['qubessec.io/unsettled'] && status;
    });
  return {
    namespace,
    settled,
    ledger: (spec) => keyPair('ledger', spec, { namespace }),
    patch: (spec, options) => api.patch(KIND, namespace, 'ledger', { spec }, options),
    secret: () => api.get('Secret', namespace, 'ledger'),
    /** The revision that both the status and the Secret have. */
    async revision() {
      const status = await settled();
      expect((await secretData(namespace, 'ledger')).public_key.toString()).toBe(status.publicKey);
      return status.revision;
    },
  };
}

/** Gives what kubectl printed on standard error, where the warnings are. */
async function run(args, input) {
  const { code, stderr } = await tryKubectl([...args, '-f', '-'], { input });
  expect(code, stderr).toBe(0);
  return stderr;
}

it('opens a ciphertext of revision 1 after 50 rotations, by resource and in a Pod', async () => {
  const { namespace, ledger, patch, secret, revision } = await setUp();
  await api.create(ledger());
  await api.create(encapsulation('sender', 'ledger', {}, { namespace }));
  await api.create(derivedKey('old', 'sender', {}, { namespace }));
  const { shared_secret } = await secretData(namespace, 'sender');
  for (let next = 2; next <= 51; next++) await patch({ revision: next });
  expect(await revision()).toBe(51);
  expect(ledgerOf(await secret()).version).toBe(2);

  await api.create(decapsulation('receiver', 'ledger', { ciphertextRef: { name: 'sender' } }, { namespace }));
  expect((await secretData(namespace, 'receiver')).shared_secret).toEqual(shared_secret);

  await api.patch('QuantumEncapsulateSecret', namespace, 'sender', { spec: { revision: 2 } });
  await api.create(derivedKey('new', 'sender', {}, { namespace }));
  await api.create(resource('QuantumRandomNumber', 'cookie', { bytes: 1024, encoding: 'hex' }, { namespace }));
  const annotations = prefixed({
    'decapsulate.old': 'ledger',
    'ciphertext.old': 'sender@1',
    'decapsulate.new': 'ledger',
    'ciphertext.new': 'sender',
  });
  const env = [{ name: 'COOKIE', valueFrom: { secretKeyRef: { name: 'cookie', key: 'random' } } }];
  await startPod(podManifest(namespace, 'app', { annotations, container: { env } }));
  for (const name of ['old', 'new']) {
    const key = await readPodFile(namespace, 'app', `/var/run/qubessec/${name}/key`);
    expect(key).toEqual((await secretData(namespace, name)).key);
  }
  const { stdout } = await podExec(namespace, 'app', ['sh', '-c', 'printf %s "$COOKIE" | wc -c']);
  expect(Number(stdout)).toBe(2048);
});

describe('a manifest without revision', () => {
  it.each([['apply'], ['apply --server-side'], ['replace'], ['replace --force']])(
    'keeps a rotated key on kubectl %s',
    async (command) => {
      const { ledger, patch, revision } = await setUp();
      await run(command.startsWith('apply') ? command.split(' ') : ['apply'], ledger());
      await patch({ revision: 2 });
      expect(await revision()).toBe(2);
      for (const time of ['first', 'second']) {
        expect(await run(command.split(' '), ledger()), time).not.toContain('rolls back');
        expect(await revision(), time).toBe(2);
      }
    },
  );

  it.each([['apply'], ['apply --server-side'], ['replace']])(
    'rolls back, with a warning, a rotation that kubectl %s made',
    async (command) => {
      const { ledger, revision } = await setUp();
      await run(command === 'replace' ? ['create'] : command.split(' '), ledger());
      await run(command.split(' '), ledger({ revision: 2 }));
      expect(await revision()).toBe(2);
      expect(await run(command.split(' '), ledger())).toContain('rolls back from revision 2');
      expect(await revision()).toBe(1);
    },
  );

  it('rolls back on helm rollback, unless that key is retired', async () => {
    const { namespace, ledger, revision } = await setUp();
    const helm = (...args) => tryHelm([...args, `--namespace=${namespace}`]);
    await helm('install', 'keys', chartOf([ledger()]));
    await helm('upgrade', 'keys', chartOf([ledger({ revision: 2 })]));
    expect(await revision()).toBe(2);
    expect(await helm('rollback', 'keys', '1')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('rolls back'),
    });
    expect(await revision()).toBe(1);

    await helm('upgrade', 'keys', chartOf([ledger({ revision: 3, oldestRevision: 3 })]));
    expect((await helm('rollback', 'keys', '1')).stderr).toContain('1 has been retired');
    expect(await revision()).toBe(3);
  });
});

it('retires a revision only for a user who may update the Secret, and one in use only by force', async () => {
  const { namespace, ledger, patch, secret, revision } = await setUp();
  await api.create(ledger());
  await api.create(encapsulation('sender', 'ledger', {}, { namespace }));
  await patch({ revision: 2 });
  const rules = [
    { apiGroups: ['qubessec.io'], resources: ['quantumkemkeypairs'], verbs: ['patch'] },
    { apiGroups: [''], resources: ['secrets'], verbs: ['get'] },
  ];
  await createForTest({ kind: 'ClusterRole', metadata: { name: namespace }, rules });
  await bindRole(namespace, namespace, 'reader');
  const asReader = api.as('reader').patch(KIND, namespace, 'ledger', { spec: { oldestRevision: 2 } });
  expect(await refusalOf(asReader)).toContain('"reader" may not update Secret "ledger"');
  expect(await refusalOf(patch({ oldestRevision: 2 }))).toContain('QuantumEncapsulateSecret "sender"');

  await kubectl(['annotate', `--namespace=${namespace}`, 'qkkp', 'ledger', 'qubessec.io/retire=force']);
  await patch({ oldestRevision: 2 });
  expect(await revision()).toBe(2);
  expect(Object.keys((await secret()).data).sort()).toEqual(['private_key', 'public_key']);
});

it('encapsulates to no key that its Secret lacks, and lets the resource go back to the key that it holds', async () => {
  const { namespace, ledger, patch, secret, revision } = await setUp();
  await api.create(ledger({ deletionPolicy: 'Delete' }));
  await revision();
  const [backup, { ownerReferences }] = [backedUp(await secret()), (await secret()).metadata];
  await patch({ revision: 2 });
  await revision();
  const pod = () => api.create(podManifest(namespace, 'app', { annotations: prefixed({ encapsulate: 'ledger' }) }));

  await api.remove('Secret', namespace, 'ledger');
  expect(await refusalOf(pod())).toContain('is missing');
  expect((await api.create(encapsulation('waiting', 'ledger', {}, { namespace }))).status.status).toBe('Pending');

  await api.create({ ...backup, metadata: { ...backup.metadata, ownerReferences } });
  expect(await refusalOf(pod())).toContain('no longer holds its key');
  expect(await refusalOf(api.create(encapsulation('late', 'ledger', {}, { namespace })))).toContain('no longer holds');

  expect((await patch({ deletionPolicy: 'Retain' })).status.status).toBe('Failed');
  expect((await secret()).metadata).not.toHaveProperty('ownerReferences');
  await patch({ revision: 1 });
  expect(await revision()).toBe(1);
});

it('refuses a rollback on an immutable Secret', async () => {
  const { namespace, ledger, patch, revision } = await setUp();
  await api.create(ledger());
  await patch({ revision: 2 });
  await revision();
  await api.patch('Secret', namespace, 'ledger', { immutable: true });
  expect(await refusalOf(patch({ revision: 1 }))).toContain('is marked immutable');
  expect(await revision()).toBe(2);
});

it('keeps the key of a renamed resource, by the command in the refusal', async () => {
  const { namespace, ledger } = await setUp();
  const { status } = await api.create(ledger());
  const renamed = keyPair('books', { outputSecretName: 'ledger' }, { namespace });
  const [, command] = /run: kubectl (.*)/.exec(await refusalOf(api.create(renamed)));
  await api.remove(KIND, namespace, 'ledger');
  await kubectl(command.split(' '));
  expect((await api.create(renamed)).status.publicKey).toBe(status.publicKey);
});
