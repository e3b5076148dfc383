import { randomBytes } from 'node:crypto';
import { createInterface } from 'node:readline';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { plainSecret } from '../../support/memory-cluster.ts';
import { decapsulation, keyPair, refusalOf } from '../../support/resources.ts';
import { sealedSecret, sealingKey, valuesOf, withSpec } from '../../support/sealed-secrets.ts';
import {
  POSTGRES_IMAGE,
  api,
  bindRole,
  evidence,
  freshNamespace,
  loadDebianImage,
  pathOf,
  podExec,
  podManifest,
  startPod,
  waitFor,
} from '../support/index.ts';

const KIND = 'QuantumSealedSecret';
let keys, key, shop;

const newPassword = () => randomBytes(16).toString('hex');
const db = (values, spec = {}) => sealedSecret('db', key, values, spec, { namespace: shop });
const stored = async () => valuesOf(await api.get('Secret', shop, 'db'));
const reaches = (values) =>
  waitFor('the values', async () => expect(await stored()).toEqual(values) ?? true, { interval: 10 });
const settled = () =>
  waitFor('the follow-up', async () => {
    const resource = await api.get(KIND, shop, 'db');
    return resource.status.status === 'Success' && !resource.metadata.annotations['qubessec.io/unsettled'] && resource;
  });

beforeAll(async () => {
  keys = await freshNamespace();
  key = await api.create(sealingKey('sealing', { algorithm: 'X-Wing' }, { namespace: keys }));
});

beforeEach(async () => {
  shop = await freshNamespace();
});

it('gives an unmodified PostgreSQL its password through secretKeyRef', async () => {
  await loadDebianImage(POSTGRES_IMAGE);
  const password = newPassword();
  await api.create(await db({ password }));
  const init = 'echo "$PASSWORD" | initdb -D /tmp/d --no-sync -U app --pwfile /dev/stdin -A scram-sha-256';
  const container = {
    image: POSTGRES_IMAGE,
    command: ['sh', '-c', `${init} && exec postgres -D /tmp/d -k /tmp`],
    env: [{ name: 'PASSWORD', valueFrom: { secretKeyRef: { name: 'db', key: 'password' } } }],
  };
  await startPod(podManifest(shop, 'postgres', { container }));

  const psql = ['sh', '-c', 'PGPASSWORD=$(cat) psql -h 127.0.0.1 -U app -d postgres -Atc "select 6 * 7"'];
  const logIn = (input) => podExec(shop, 'postgres', psql, { input });
  const answer = async () => expect(await logIn(password)).toMatchObject({ stdout: '42\n' }) ?? true;
  await waitFor('PostgreSQL', answer, { timeout: 60_000 });
  expect((await logIn('a guess')).stderr).toContain('password authentication failed');
});

describe('the Secret', () => {
  it('is there when the create returns, and is exactly one version at every moment of ten edits', async () => {
    const versions = Array.from({ length: 11 }, (_, index) => ({ password: newPassword(), [`only-${index}`]: 'x' }));
    await api.apply(await db(versions[0]));
    expect(await stored()).toEqual(versions[0]);
    const watch = await api.open('GET', pathOf('Secret', shop), undefined, { query: { watch: true } });
    const seen = [];
    const lines = createInterface({ input: watch });
    lines.on('line', (line) => seen.push(JSON.stringify(valuesOf(JSON.parse(line).object))));
    await waitFor('the watch', () => seen.length > 0);

    const delays = [];
    for (const values of versions.slice(1)) {
      const edited = await db(values);
      const start = performance.now();
      await api.apply(edited);
      await reaches(values);
      delays.push(Math.round(performance.now() - start));
    }
    console.info(`Milliseconds from sending an edit to reading it in the Secret: ${delays.join(', ')}`);

    await waitFor('the last event', () => seen.at(-1).includes('only-10'));
    lines.close();
    watch.destroy();
    expect([...new Set(seen)].map((text) => JSON.parse(text))).toEqual(versions);
  });

  it('stays whole when an update fails after admission', async () => {
    const first = { password: newPassword() };
    await api.create(await db(first));
    const stale = await settled();
    await api.patch(KIND, shop, 'db', { metadata: { labels: { newer: 'true' } } });
    const before = await api.get('Secret', shop, 'db');
    const { spec } = await db({ password: newPassword() });
    expect(await refusalOf(api.replace({ ...stale, spec }))).toContain('the object has been modified');
    expect(await api.get('Secret', shop, 'db')).toEqual(before);
  });

  it('ends with the values of the one create that was stored, when several race', async () => {
    const versions = Array.from({ length: 6 }, () => ({ password: newPassword() }));
    const objects = await Promise.all(versions.map((values) => db(values)));
    const results = await Promise.allSettled(objects.map((object) => api.create(object)));
    const winners = versions.filter((_, index) => results[index].status === 'fulfilled');
    expect(winners).toHaveLength(1);
    await settled();
    expect(await stored()).toEqual(winners[0]);
  });

  it('goes with its resource, comes back with a new one at once, and stays with Retain', async () => {
    await api.create(await db({ password: newPassword() }));
    await settled();
    await api.remove(KIND, shop, 'db');
    const next = { password: newPassword() };
    await api.create(await db(next));
    const { metadata } = await settled();
    expect(await api.get('Secret', shop, 'db')).toMatchObject({
      metadata: { ownerReferences: [{ uid: metadata.uid }] },
    });

    await api.patch(KIND, shop, 'db', { spec: { deletionPolicy: 'Retain' } });
    await api.remove(KIND, shop, 'db', { propagationPolicy: 'Foreground' });
    await waitFor('the garbage collector', async () => !(await api.find(KIND, shop, 'db')));
    expect(await stored()).toEqual(next);
  });

  it('can have a type and a template, and can be full', async () => {
    const secretTemplate = { labels: { team: 'shop' }, annotations: { note: 'hello' } };
    const type = 'kubernetes.io/dockerconfigjson';
    const full = (padding) => ({ '.dockerconfigjson': '{}', padding: padding.repeat(1024 * 1024 - 2) });
    await api.create(await db(full('a'), { type, secretTemplate }));
    expect(await api.get('Secret', shop, 'db')).toMatchObject({ type, metadata: secretTemplate });
    await api.apply(await db(full('b'), { type, secretTemplate }));
    await settled();
    expect((await stored()).padding.slice(-2)).toBe('bb');
  });

  it('is taken over only with the annotation, and stays the same object', async () => {
    const { metadata } = await api.create(plainSecret('db', { old: 'value' }, shop));
    const values = { password: newPassword() };
    expect(await refusalOf(api.create(await db(values)))).toContain('qubessec.io/adopt=true');
    await api.patch('Secret', shop, 'db', { metadata: { annotations: { 'qubessec.io/adopt': 'true' } } });
    await api.create(await db(values));
    await settled();
    expect([await stored(), (await api.get('Secret', shop, 'db')).metadata.uid]).toEqual([values, metadata.uid]);
  });
});

describe('nobody gets a value', () => {
  const alice = api.as('alice');

  it('by copying the resource, or by editing its accounts', async () => {
    const password = newPassword();
    evidence.sealed('a value for Pods', Buffer.from(password));
    const original = await db({ password }, { serviceAccounts: ['api'] });
    const own = await freshNamespace();
    await Promise.all([bindRole(own, 'admin', 'alice'), bindRole(shop, 'admin', 'alice')]);
    const { metadata } = await alice.create(original);
    const asSecret = withSpec(original, { serviceAccounts: undefined });

    for (const attempt of [
      () => alice.create({ ...original, metadata: { name: 'db', namespace: own } }),
      () => alice.create({ ...asSecret, metadata: { name: 'db', namespace: own } }),
      () => alice.create({ ...original, metadata: { name: 'copy', namespace: shop } }),
      () => alice.patch(KIND, shop, 'db', { spec: { serviceAccounts: ['api', 'default'] } }),
      () => alice.patch(KIND, shop, 'db', { spec: { serviceAccounts: null } }),
      async () => {
        expect((await api.get(KIND, shop, 'db')).metadata.resourceVersion).toBe(metadata.resourceVersion);
        await alice.remove(KIND, shop, 'db');
        return alice.create(asSecret);
      },
    ]) {
      expect(await refusalOf(attempt())).toContain('value "password" cannot be opened');
    }
    expect([await api.list('Secret', shop), await api.list('Secret', own)]).toEqual([[], []]);
  });

  it('without permission to write the Secret', async () => {
    await bindRole(shop, 'qubessec-edit', 'alice');
    const object = await db({ password: newPassword() });
    expect(await refusalOf(alice.create(object))).toContain('"alice" may not create Secret objects');
    await api.create(object);
    const secretTemplate = { annotations: { 'example.com/copy-to': 'mine' } };
    const edit = alice.patch(KIND, shop, 'db', { spec: { secretTemplate } });
    expect(await refusalOf(edit)).toContain('"alice" may not update Secret "db"');
  });

  it('by decapsulating with the sealing key, importing it, or taking its Secret back as an ordinary one', async () => {
    const here = { namespace: shop };
    await api.create(sealingKey('sealing', {}, here));
    const before = await api.get('Secret', shop, 'sealing');
    for (const attempt of [
      () => api.create(decapsulation('stolen', 'sealing', { ciphertext: '00'.repeat(1088) }, here)),
      () => api.create(keyPair('copy', { importFrom: { name: 'sealing' } }, here)),
      () => api.create(podManifest(shop, 'thief', { annotations: { 'qubessec.io/decapsulate': 'sealing' } })),
      () => api.patch('QuantumKEMKeyPair', shop, 'sealing', { spec: { sealing: false, revision: 2 } }),
      () => api.remove('QuantumKEMKeyPair', shop, 'sealing').then(() => api.create(keyPair('sealing', {}, here))),
    ]) {
      expect(await refusalOf(attempt())).toContain('sealing key');
    }
    expect((await api.list('Secret', shop)).map(({ data }) => data)).toEqual([before.data]);
  });
});
