import { describe, expect, it } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { resource } from '../../support/memory-cluster.ts';
import { pod } from '../../support/pods.ts';
import { certificate, encapsulation, exchange, keyPair } from '../../support/resources.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';
import { clusterWith, replica, workload } from './cluster.ts';

const PAIR = 'QuantumKEMKeyPair';
const SENDER = 'QuantumEncapsulateSecret';
const CERTIFICATE = 'QuantumCertificate';
const DAY_MS = 86_400_000;
const DATA_KEY = { decapsulate: 'ledger', ciphertext: 'sender' };
const matching = (pattern) => expect.stringMatching(pattern);
const policy = (name, spec) => resource('QuantumPolicy', name, spec, { namespace: undefined });
const FORCE_RETIREMENT = { metadata: { annotations: { 'qubessec.io/retire': 'force' } } };

describe('harmless states', () => {
  it('pass --strict: a rotated pair, a finished Pod and a Job whose key is gone, replicas that encapsulate', async () => {
    const cluster = await clusterWith(
      ...exchange(),
      keyPair('gone'),
      workload('Deployment', 'api', DATA_KEY),
      replica('api', 'api-1', DATA_KEY),
      replica('client', 'client-1', { encapsulate: 'ledger' }),
      { ...pod({ encapsulate: 'gone' }), status: { phase: 'Succeeded' } },
      {
        ...workload('Job', 'once', { encapsulate: 'gone' }),
        status: { conditions: [{ type: 'Complete', status: 'True' }] },
      },
    );
    cluster.remove(PAIR, 'gone');
    await cluster.rotate(PAIR, 'ledger');
    await cluster.add(replica('api', 'api-2', DATA_KEY), replica('client', 'client-2', { encapsulate: 'ledger' }));

    expect(await cluster.findings()).toEqual({});
    const { code, items } = await cluster.status({ strict: true });
    expect(code).toBe(0);
    expect(items.find(({ name }) => name === 'sender').notes).toEqual([matching(/revision 1 of .*now at 2/)]);
  });

  it('pass --strict: a ciphertext whose key pair was renamed, until its key is retired', async () => {
    const cluster = await clusterWith(keyPair('ledger'), encapsulation('sender', 'ledger'));
    cluster.remove(PAIR, 'ledger');
    await cluster.change('Secret', 'ledger', { metadata: { annotations: { 'qubessec.io/owner': `${PAIR}/books` } } });
    await cluster.advance(DAY_MS);
    await cluster.add(keyPair('books', { outputSecretName: 'ledger' }));
    await cluster.rotate(PAIR, 'books');
    expect(await cluster.findings()).toEqual({});

    await cluster.change(PAIR, 'books', { ...FORCE_RETIREMENT, spec: { oldestRevision: 2 } });
    expect(await cluster.findings()).toEqual({ sender: matching(/cannot be decapsulated/) });
  });

  it('pass --strict: an identity, a trusted CA and a sealed value, until the CA loses its key', async () => {
    const cluster = await clusterWith(
      sealingKey('sealing'),
      certificate('root', { certType: 'ca' }),
      certificate('workloads', { algorithm: 'ML-DSA-65', identity: { trustDomain: 'example.org' } }),
    );
    cluster.cluster.allows = async () => true;
    const annotations = { identity: 'workloads', trust: 'root', secret: 'db' };
    await cluster.add(
      await sealedSecret('db', cluster.get(PAIR, 'sealing'), { password: 'hunter2' }, { serviceAccounts: ['default'] }),
      workload('Deployment', 'api', annotations),
      pod(annotations),
    );
    expect(await cluster.findings()).toEqual({});
    expect((await cluster.status({ strict: true })).code).toBe(0);

    cluster.remove('Secret', 'workloads');
    expect(Object.keys(await cluster.findings())).toEqual(['workloads', 'api', 'app']);
  });
});

describe('a Secret that does not hold its key', () => {
  const damages = {
    'is gone': (cluster) => cluster.remove('Secret', 'ledger'),
    'is an earlier backup': (cluster, backup) => cluster.store(backup),
    'belongs to someone else': (cluster) =>
      cluster.store({ kind: 'Secret', metadata: { name: 'ledger', namespace: 'default' } }),
    'was edited': (cluster) => {
      const secret = cluster.get('Secret', 'ledger');
      cluster.store({ ...secret, data: { ...secret.data, private_key: 'AAAA' } });
    },
  };

  it.each(Object.keys(damages))('is reported by status and by sync when it %s', async (damage) => {
    const cluster = await clusterWith(keyPair('ledger'));
    const backup = cluster.get('Secret', 'ledger');
    await cluster.rotate(PAIR, 'ledger');
    damages[damage](cluster, backup);
    const before = cluster.get(PAIR, 'ledger');

    expect(await cluster.findings()).toEqual({ ledger: matching(/^Its Secret/) });
    expect([(await cluster.status()).code, (await cluster.status({ strict: true })).code]).toEqual([0, 1]);
    cluster.may = ({ kind }) => kind !== 'Secret';
    expect(await cluster.findings()).toEqual({ ledger: matching(/^Its Secret does not hold/) });
    expect(await cluster.sync()).toMatchObject({ code: 0, tasks: [{ name: 'ledger', task: 'restore' }] });
    expect(cluster.get(PAIR, 'ledger')).toEqual(before);
  });

  it('is also reported on the ciphertexts, workloads and Pods that need it', async () => {
    const cluster = await clusterWith(...exchange(), workload('Deployment', 'api', DATA_KEY), pod(DATA_KEY));
    cluster.remove('Secret', 'ledger');
    expect(await cluster.findings()).toEqual({
      ledger: matching(/is missing. Restore it/),
      sender: matching(/cannot be decapsulated/),
      receiver: matching(/cannot be decapsulated/),
      api: matching(/Its Pods (cannot start|are refused)/),
      app: matching(/replaces it cannot start[^]*Keep the Pod running/),
    });
  });

  it('is found from the namespace of a dependant', async () => {
    const cluster = await clusterWith(keyPair('ledger', {}, { namespace: 'keys' }));
    cluster.cluster.allows = async () => true;
    await cluster.add(encapsulation('sender', { name: 'ledger', namespace: 'keys' }));
    expect(await cluster.findings()).toEqual({});
    cluster.remove('Secret', 'ledger', 'keys');
    expect(await cluster.findings()).toEqual({ sender: matching(/"keys\/ledger" has lost or retired revision 1/) });
  });
});

describe('a revision that is gone', () => {
  it('is reported on what needs it, even to a user who may only list resources', async () => {
    const cluster = await clusterWith(keyPair('ledger'), encapsulation('sender', 'ledger'));
    await cluster.change(PAIR, 'ledger', { ...FORCE_RETIREMENT, spec: { revision: 2, oldestRevision: 2 } });
    expect(await cluster.findings()).toEqual({ sender: matching(/lost or retired revision 1/) });
    cluster.may = ({ verb, kind }) => verb === 'list' && kind.startsWith('Quantum');
    expect(await cluster.findings()).toEqual({ sender: matching(/lost or retired revision 1/) });
  });

  it('is reported on a workload and a Pod that name it', async () => {
    const pinned = { ...DATA_KEY, ciphertext: 'sender@1' };
    const cluster = await clusterWith(...exchange().slice(0, 2), workload('CronJob', 'nightly', pinned), pod(pinned));
    await cluster.rotate(SENDER, 'sender');
    expect(await cluster.findings()).toEqual({});
    await cluster.change(SENDER, 'sender', { spec: { oldestRevision: 2 } });
    expect(await cluster.findings()).toEqual({
      nightly: matching(/refused: .*has no revision 1/),
      app: matching(/There is no revision 1 of/),
    });
  });
});

describe('data keys', () => {
  it('differ between replicas after a cascade, which rotate announces and status reports', async () => {
    const cluster = await clusterWith(
      ...exchange(),
      workload('Deployment', 'api', DATA_KEY),
      replica('api', 'api-1', DATA_KEY),
      workload('Deployment', 'pinned', { ...DATA_KEY, ciphertext: 'sender@1' }),
      workload('CronJob', 'mounts', {}, { volumes: [{ name: 'key', secret: { secretName: 'session' } }] }),
    );
    const { dataKeys, stderr } = await cluster.rotate(PAIR, 'ledger', { cascade: true });
    expect(Object.fromEntries(dataKeys.map(({ name, usedBy }) => [name, usedBy.map((user) => user.name)]))).toEqual({
      sender: ['api', 'api-1'],
      receiver: [],
      session: ['mounts'],
    });
    expect(stderr).toMatch(/default\/sender has changed.*Pod default\/api-1.*ciphertext: sender@1/);
    expect(await cluster.findings()).toEqual({ 'api-1': matching(/replaces this one will not get the data key/) });

    await cluster.add(replica('api', 'api-2', DATA_KEY));
    expect((await cluster.findings()).api).toMatch(/2 different data keys .*one in api-1; another in api-2/);
    cluster.remove('Pod', 'api-1');
    expect(await cluster.findings()).toEqual({});
  });

  it('differ between the two sides of an exchange when only one is rotated', async () => {
    const cluster = await clusterWith(...exchange());
    await cluster.rotate(SENDER, 'sender');
    expect(await cluster.findings()).toEqual({
      receiver: matching(/different secrets. Run "qubessec rotate qds\/receiver/),
    });
  });
});

describe('workloads and Pods', () => {
  it.each(['Deployment', 'StatefulSet', 'DaemonSet', 'Job', 'CronJob', 'ReplicaSet'])(
    'a %s whose Pods are refused is reported, with or without a dry run',
    async (kind) => {
      const cluster = await clusterWith(workload(kind, 'api', { decapsulate: 'absent' }));
      expect(await cluster.findings()).toEqual({ api: matching(/Its Pods are refused: .*"absent".* does not exist/) });
      cluster.may = ({ verb }) => verb === 'list';
      expect(await cluster.findings()).toEqual({ api: matching(/cannot start: .*"absent" does not exist/) });
    },
  );

  it('without a dry run, a refusal that only the webhook can find is unchecked until the controller meets it', async () => {
    const api = workload('Deployment', 'api', { decapsulate: 'ledger' }, { hostPID: true });
    const cluster = await clusterWith(keyPair('ledger'), api);
    expect(await cluster.findings()).toEqual({ api: matching(/hostPID/) });
    cluster.may = ({ verb }) => verb === 'list';
    expect(await cluster.status({ strict: true })).toMatchObject({
      code: 1,
      unchecked: [{ what: matching(/admits the Pods/) }],
    });

    const message = 'admission webhook "pods.mutate.qubessec.io" denied the request: spec.hostPID: remove it.';
    await cluster.add({ ...api, status: { conditions: [{ type: 'ReplicaFailure', status: 'True', message }] } });
    expect(await cluster.findings()).toEqual({ api: 'Its Pods are refused: spec.hostPID: remove it.' });
  });

  it('a sidecar that keeps failing, or was never added, is reported', async () => {
    const cluster = await clusterWith(keyPair('ledger'));
    const state = { waiting: { reason: 'CrashLoopBackOff' } };
    const lastState = { terminated: { exitCode: 1, reason: 'Error', message: 'No such revision.' } };
    const annotations = { encapsulate: 'ledger' };
    await cluster.add({
      ...pod(annotations),
      status: { initContainerStatuses: [{ name: 'qubessec-sidecar', state, lastState }] },
    });
    cluster.store(pod(annotations, {}, { name: 'late' }));
    expect(await cluster.findings()).toEqual({ app: matching(/No such revision/), late: matching(/has no sidecar/) });
  });
});

describe('certificates', () => {
  const chain = () => [
    certificate('root', { certType: 'ca', durationDays: 90 }),
    certificate('leaf', { parentCARef: { name: 'root' }, durationDays: 60 }),
  ];

  it('will not renew under an enforced policy, which is said long before they are due', async () => {
    const cluster = await clusterWith(certificate('web'), policy('short', { maxCertificateDays: 90, mode: 'warn' }));
    expect((await cluster.findings()).web).not.toContain('will not renew');
    await cluster.change('QuantumPolicy', 'short', { spec: { mode: 'enforce' } }, '');
    expect((await cluster.findings()).web).toMatch(/expires at .* will not renew[^]*maxCertificateDays/);
  });

  it.each([CERTIFICATE, 'Secret'])('will not renew once the %s of their CA is gone', async (kind) => {
    const cluster = await clusterWith(...chain());
    cluster.remove(kind, 'root');
    expect((await cluster.findings()).leaf).toMatch(/will not renew: QuantumCertificate "root"/);
  });

  it("will not renew once they are outside their CA's limits", async () => {
    const cluster = await clusterWith(...chain());
    await cluster.change(CERTIFICATE, 'root', { spec: { limits: { dnsNames: ['leaf'] } } });
    expect(await cluster.findings()).toEqual({});
    await cluster.change(CERTIFICATE, 'root', { spec: { limits: { maxDuration: '24h' } } });
    expect(await cluster.findings()).toEqual({ leaf: matching(/will not renew: .*outside the limits of CA "root"/) });
  });

  it('will not renew when their author may no longer use the CA', async () => {
    const cluster = await clusterWith(...chain());
    await cluster.advance(41 * DAY_MS);
    expect(await cluster.findings()).toEqual({ leaf: 'It is due for renewal. Run "qubessec sync".' });
    cluster.cluster.allows = async () => false;
    expect(await cluster.findings()).toEqual({ leaf: matching(/will not renew: .*may not/) });
  });

  it('wait under the earlier root until they are reissued, and keep it from being retired', async () => {
    const cluster = await clusterWith(...chain());
    await cluster.rotate(CERTIFICATE, 'root');
    expect(await cluster.findings()).toEqual({
      leaf: matching(/earlier root.*annotate qc\/leaf -n default qubessec.io\/renew=force/),
    });
    await expect(cluster.retire(CERTIFICATE, 'root', { below: 2 })).rejects.toThrow(
      /needed by QuantumCertificate default\/leaf/,
    );

    const reissue = () =>
      cluster.change(CERTIFICATE, 'leaf', { metadata: { annotations: { 'qubessec.io/renew': 'force' } } });
    await reissue();
    expect(await cluster.findings()).toEqual({});
    await cluster.retire(CERTIFICATE, 'root', { below: 2 });
    expect(await cluster.findings()).toEqual({ leaf: matching(/ca.crt still has a root/) });
    await reissue();
    expect(await cluster.findings()).toEqual({});
  });
});

describe('sealed secrets', () => {
  async function clusterWithSealed() {
    const cluster = await clusterWith(sealingKey('sealing'));
    return cluster.add(await sealedSecret('db', cluster.get(PAIR, 'sealing'), { password: 'hunter2' }));
  }

  it('stay on the earlier revision when their key is rotated, and are never rotated themselves', async () => {
    const cluster = await clusterWithSealed();
    expect(await cluster.findings()).toEqual({});
    expect(await cluster.rotate(PAIR, 'sealing', { cascade: true })).toMatchObject({
      rotations: [{ name: 'sealing' }],
      stderr: matching(/qubessec reseal/),
    });
    expect(await cluster.findings()).toEqual({ db: matching(/revision 1 .*qubessec reseal/) });
    await expect(cluster.rotate('QuantumSealedSecret', 'db')).rejects.toThrow(/has no revisions/);
  });

  it('are reported when their key is lost, and when they wait for it', async () => {
    const cluster = await clusterWithSealed();
    const waiting = await sealedSecret('cache', cluster.get(PAIR, 'sealing'), { password: 'hunter3' });
    cluster.remove('Secret', 'sealing');
    await cluster.add(waiting);
    expect(await cluster.findings()).toMatchObject({ db: matching(/cannot be opened/), cache: matching(/Restore/) });
  });

  it('get their Secret back from sync', async () => {
    const cluster = await clusterWithSealed();
    cluster.remove('Secret', 'db');
    expect(await cluster.findings()).toEqual({ db: matching(/"qubessec sync" creates it again/) });
    expect((await cluster.sync()).tasks).toMatchObject([{ name: 'db', result: 'done' }]);
    expect(String(cluster.entries('db').password)).toBe('hunter2');
    expect((await cluster.sync()).tasks).toEqual([]);
  });
});

describe('a user who may not read everything', () => {
  it('gets the policies that need no labels, is told of the others, and fails --strict', async () => {
    const cluster = await clusterWith(
      keyPair('ledger'),
      policy('everywhere', { minSecurityLevel: 5 }),
      policy('labelled', {
        requireHybrid: true,
        namespaceSelector: { matchExpressions: [{ key: 'tier', operator: 'DoesNotExist' }] },
      }),
    );
    cluster.may = ({ kind }) => kind.startsWith('Quantum');
    const { items, code, stderr } = await cluster.status();
    expect(items[0].findings).toEqual([matching(/minSecurityLevel/)]);
    expect(code).toBe(0);
    expect(stderr).toMatch(/Could not check .*pods.*secrets.*forbidden/);
    expect(stderr).toContain('Could not check QuantumPolicy labelled');

    cluster.remove('QuantumPolicy', 'everywhere', '');
    expect(await cluster.status({ strict: true })).toMatchObject({ code: 1, items: [{ findings: [] }] });
  });

  it('is not told that what they cannot see is missing', async () => {
    const cluster = await clusterWith(...exchange(), pod(DATA_KEY));
    cluster.may = ({ kind }) => kind !== PAIR && kind !== 'Secret';
    expect(await cluster.findings()).toEqual({});
    cluster.may = () => false;
    await expect(cluster.status()).rejects.toThrow('forbidden');
  });
});

describe('while the webhook is down', () => {
  it('status and sync say what they could not check', async () => {
    const cluster = await clusterWith(...exchange(), workload('Deployment', 'api', DATA_KEY));
    cluster.remove('Secret', 'session');
    cluster.may = ({ verb }) => {
      if (verb === 'get' || verb === 'list') return true;
      throw new ApiError(500, 'Internal error occurred: failed calling webhook "resources.qubessec.io": refused');
    };
    const { code, items, stderr } = await cluster.status({ strict: true });
    expect([code, items.find(({ name }) => name === 'api').status]).toEqual([1, 'Unknown']);
    expect(stderr).toContain('did not answer');
    expect(await cluster.findings()).toEqual({ session: matching(/is missing/) });
    expect(await cluster.sync()).toMatchObject({ tasks: [], stderr: matching(/did not answer/) });
  });
});

describe('an edit of a sealed secret that cannot be written to its Secret', () => {
  it('is a finding', async () => {
    const cluster = await clusterWith(sealingKey('sealing'));
    const db = (password) => sealedSecret('db', cluster.get(PAIR, 'sealing'), { password });
    await cluster.add(await db('hunter2'));
    cluster.cluster.replaceSecret = () => Promise.reject(new ApiError(422, 'Denied by a policy.'));
    await cluster.add(await db('hunter3'));
    expect(await cluster.findings()).toEqual({ db: matching(/yet to follow a change/) });
  });
});
