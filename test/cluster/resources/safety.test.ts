import { beforeEach, describe, expect, it } from 'vitest';
import { plainSecret, resource } from '../../support/memory-cluster.ts';
import { keyPair, refusalOf } from '../../support/resources.ts';
import {
  RELEASE,
  afterwards,
  api,
  freshNamespace,
  kubectl,
  restoreRelease,
  secretData,
  waitFor,
} from '../support/index.ts';

const KIND = 'QuantumKEMKeyPair';
let namespace;
const ledger = (spec = {}, metadata = {}) => keyPair('ledger', spec, { namespace, ...metadata });
const secret = (name = 'ledger') => api.get('Secret', namespace, name);

beforeEach(async () => {
  namespace = await freshNamespace();
});

describe('a key', () => {
  it('is untouched by a second create with another algorithm', async () => {
    await api.create(ledger());
    const before = await secret();
    expect(await refusalOf(api.create(ledger({ algorithm: 'ML-KEM-512' })))).toMatch(
      /already exists|made from other inputs/,
    );
    expect(await secret()).toEqual(before);
  });

  it("never lands in another's Secret", async () => {
    const before = await api.create(plainSecret('db', { password: 'hunter2' }, namespace));
    expect(await refusalOf(api.create(ledger({ outputSecretName: 'db' })))).toContain(
      'Secret "db" exists and was not made for',
    );
    expect(await secret('db')).toEqual(before);
  });

  it('belongs to exactly one of two resources that race for its Secret', async () => {
    const race = async (outputSecretName) => {
      const rivals = ['a', 'b'].map((side) =>
        api.create(keyPair(`${outputSecretName}-${side}`, { outputSecretName }, { namespace })),
      );
      const admitted = (await Promise.allSettled(rivals))
        .filter(({ value }) => value)
        .map(({ value }) => value.status.publicKey);
      expect(admitted).toEqual([(await secretData(namespace, outputSecretName)).public_key.toString()]);
    };
    // So many at once open several connections to the Service, which spreads them over the replicas.
    await Promise.all(Array.from({ length: 20 }, (_, index) => race(`prize-${index}`)));
  });

  it('and its status stay through a label, an apply, a replace and a server-side apply', async () => {
    await kubectl(['apply', '-f', '-'], { input: ledger() });
    const [{ status }, before] = [await api.get(KIND, namespace, 'ledger'), await secret()];
    await kubectl(['label', 'qkkp', 'ledger', 'team=a', `--namespace=${namespace}`]);
    for (const command of [['apply'], ['replace'], ['apply', '--server-side']]) {
      await kubectl([...command, '-f', '-'], { input: ledger() });
      expect((await api.get(KIND, namespace, 'ledger')).status).toEqual(status);
    }
    expect(await secret()).toEqual(before);
  });

  it('is named with its resource under generateName', async () => {
    const { metadata, status } = await api.create(ledger({}, { name: undefined, generateName: 'ledger-' }));
    expect(metadata.name).toMatch(/^ledger-\w{5}$/);
    expect((await api.list('Secret', namespace)).map((made) => made.metadata.name)).toEqual([metadata.name]);
    expect(status.secretName).toBe(metadata.name);
  });

  it('does not inherit the label by which Argo CD would prune it', async () => {
    await api.create(ledger({}, { labels: { 'app.kubernetes.io/instance': 'shop' } }));
    expect((await secret()).metadata.labels).not.toHaveProperty(['app.kubernetes.io/instance']);
  });

  it('outlives its resource and its CRD', async () => {
    const random = (name, spec) => api.create(resource('QuantumRandomNumber', name, spec, { namespace }));
    await Promise.all([random('first'), random('second'), random('witness', { deletionPolicy: 'Delete' })]);
    await waitFor('the owner reference', async () => (await secret('witness')).metadata.ownerReferences);
    const before = [await secret('first'), await secret('second')];

    afterwards(restoreRelease);
    await api.remove('QuantumRandomNumber', namespace, 'first');
    await api.remove('QuantumRandomNumber', namespace, 'witness');
    await waitFor('the garbage collector', async () => !(await api.find('Secret', namespace, 'witness')));
    await kubectl(['delete', 'crd', 'quantumrandomnumbers.qubessec.io']);
    expect([await secret('first'), await secret('second')]).toEqual(before);
  });
});

describe('a status that a user makes up', () => {
  const forged = { status: 'Success', publicKey: 'false', author: 'someone-else' };

  it("is replaced by the webhook's, on create and on update", async () => {
    const { status } = await api.create({ ...ledger(), status: forged });
    expect(status.publicKey).toBe((await secretData(namespace, 'ledger')).public_key.toString());
    expect((await api.patch(KIND, namespace, 'ledger', { status: forged })).status).toEqual(status);
  });

  it('is refused while the mutating webhook is unreachable, and the secret path is not shown', async () => {
    const stored = await api.create(ledger());
    const { webhooks } = await api.get('MutatingWebhookConfiguration', '', RELEASE);
    const pointTo = (value) => {
      const patch = webhooks.map((_, index) => ({
        op: 'replace',
        path: `/webhooks/${index}/clientConfig/service/name`,
        value,
      }));
      return api.patch('MutatingWebhookConfiguration', '', RELEASE, patch, {
        type: 'json',
        query: { fieldManager: 'helm' },
      });
    };
    afterwards(restoreRelease);
    await pointTo('absent');
    const probe = () => api.create(keyPair('probe', {}, { namespace }), { query: { dryRun: 'All' } });
    await waitFor('the API server to lose the webhook', () => refusalOf(probe()));

    const copy = {
      ...keyPair('copy', {}, { namespace, annotations: stored.metadata.annotations }),
      status: stored.status,
    };
    for (const request of [() => api.create(copy), () => api.patch(KIND, namespace, 'ledger', { status: forged })]) {
      const refusal = await refusalOf(request());
      expect(refusal).toContain('the mutating webhook of qubessec did not process this resource');
      expect(refusal).not.toContain(webhooks[0].clientConfig.service.path);
    }
    expect((await api.get(KIND, namespace, 'ledger')).status).toEqual(stored.status);
  });
});
