import { X509Certificate } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { ask, identityCA, newKey, runningPod } from '../../support/pod-requests.ts';
import { planOf, pod as podManifest } from '../../support/pods.ts';

const HOUR_MS = 3_600_000;
const caRef = { namespace: 'keys', name: 'workloads' };
const { publicKey } = await newKey('ML-DSA-44', 'signature');

let cluster, pod;

beforeEach(() => {
  cluster = new MemoryCluster();
  pod = runningPod(cluster, { namespace: 'shop', account: 'api' });
});

const request = ({ dnsNames, ...spec } = {}) =>
  ask(cluster, pod, { publicKey, identity: { caRef, dnsNames }, ...spec });
const statusOf = async (spec) => (await request(spec)).object.status;
const leafOf = ({ identity }) => new X509Certificate(identity.certificate);
const admitPod = (annotations) =>
  cluster.send(podManifest({ identity: 'keys/workloads', ...annotations }, {}, { namespace: 'shop' }));
const label = (labels) => cluster.store({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'shop', labels } });
const applyPolicy = (spec) => cluster.apply(resource('QuantumPolicy', 'rules', spec, { namespace: undefined }));

describe('the certificate', () => {
  it('has the default lifetime if the duration is empty, as a template writes it', async () => {
    await cluster.apply(identityCA({ duration: '' }));
    expect(leafOf(await statusOf()).validToDate - cluster.now).toBe(24 * HOUR_MS);
  });

  it("is an X.509-SVID for the token's account and the Pod's key, and is audited", async () => {
    await cluster.apply(identityCA());
    const { object, audit } = await request();
    const [leaf, root] = [leafOf(object.status), new X509Certificate(object.status.identity.roots)];
    expect(leaf.subjectAltName).toBe('URI:spiffe://example.org/ns/shop/sa/api');
    expect(leaf.publicKey.export({ type: 'spki', format: 'pem' })).toBe(publicKey);
    expect(leaf).toMatchObject({ ca: false, keyUsage: ['1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'] });
    expect(root).toMatchObject({ ca: true, subjectAltName: 'URI:spiffe://example.org' });
    expect(leaf.checkIssued(root) && leaf.verify(root.publicKey)).toBe(true);
    expect(leaf.validToDate - cluster.now).toBe(24 * HOUR_MS);
    expect(audit).toMatchObject({
      identity: 'spiffe://example.org/ns/shop/sa/api',
      'serial-number': leaf.serialNumber.toLowerCase(),
      'pod-uid': pod.user.extra['authentication.kubernetes.io/pod-uid'][0],
    });
  });

  it('is no certificate for a host that its account is named after', async () => {
    await cluster.apply(identityCA());
    for (const account of ['bank.example.com', `${'a'.repeat(60)}.example.com`]) {
      pod = runningPod(cluster, { namespace: 'shop', account });
      expect(leafOf(await statusOf()).checkHost(account)).toBeUndefined();
    }
  });

  it('ends no later than its CA, and an expired CA issues none', async () => {
    await cluster.apply(identityCA({ duration: '48h' }, { durationDays: 1 }));
    const status = await statusOf();
    expect(leafOf(status).validTo).toBe(new X509Certificate(status.identity.roots).validTo);
    await cluster.advance(24 * HOUR_MS);
    await expect(request()).rejects.toThrow('the CA expired');
  });

  it('is not issued again while nothing has changed', async () => {
    await cluster.apply(identityCA());
    const { etag } = await statusOf();
    const { object, audit } = await request({ etag });
    expect(object.status).toEqual({ result: 'Unchanged', algorithm: 'ML-DSA-44', etag });
    expect(audit).toBeUndefined();
  });

  it("is issued only for a key of the CA's algorithm", async () => {
    await cluster.apply(identityCA({}, { algorithm: 'ML-DSA-65' }));
    const kem = await newKey('ML-KEM-768', 'kem');
    for (const status of [await statusOf(), await statusOf({ publicKey: kem.publicKey })]) {
      expect(status).toEqual({ result: 'WrongAlgorithm', algorithm: 'ML-DSA-65', etag: expect.any(String) });
    }
  });
});

describe('DNS names', () => {
  beforeEach(() => cluster.apply(identityCA()));

  it("are those of Services in the Pod's namespace, in the chart's cluster domain", async () => {
    cluster.services.sidecar.clusterDomain = 'corp.internal';
    const [{ dnsNames }] = planOf((await admitPod({ 'dns-names': 'web, API.shop.svc.corp.internal' })).object).steps;
    expect(leafOf(await statusOf({ dnsNames })).subjectAltName).toBe(
      'URI:spiffe://example.org/ns/shop/sa/api, DNS:web.shop.svc, DNS:api.shop.svc.corp.internal',
    );
  });

  it.each([
    'db.data.svc',
    'db.data.svc.cluster.local',
    'web.shop.svc.example.com',
    'db.data.web.shop.svc',
    'web.myshop.svc',
    'shop.svc',
    '*.shop.svc',
    '10.0.0.1',
  ])('do not include %s, in a Pod or in a request that the app sends', async (name) => {
    await expect(admitPod({ 'dns-names': name })).rejects.toThrow('qubessec.io/dns-names');
    await expect(request({ dnsNames: [name] })).rejects.toThrow('spec.identity.dnsNames');
  });
});

describe('at admission and at each request', () => {
  it('the namespace must match the selector, even for a Pod that only asks whether anything changed', async () => {
    await cluster.apply(identityCA({ namespaceSelector: { matchLabels: { mesh: 'on' } } }));
    label({ mesh: 'on' });
    await admitPod();
    const { etag } = await statusOf();
    label({ mesh: 'off' });
    for (const attempt of [admitPod, request, () => request({ etag })]) {
      await expect(attempt()).rejects.toThrow('There is no identity CA "keys/workloads" for namespace "shop"');
    }
  });

  it.each([
    { allowCrossNamespace: false },
    { minSecurityLevel: 3 },
    { maxCertificateDays: 1 },
    { allowedDNSNames: ['*.data.svc'] },
  ])('policy applies: %o', async (rules) => {
    await cluster.apply(identityCA({ duration: '25h' }));
    await applyPolicy(rules);
    const broken = `breaks ${Object.keys(rules)[0]}`;
    await expect(admitPod({ 'dns-names': 'web' })).rejects.toThrow(broken);
    await expect(request({ dnsNames: ['web.shop.svc'] })).rejects.toThrow(broken);
  });

  it('a policy that is not enforced is only audited', async () => {
    await cluster.apply(identityCA());
    await applyPolicy({ mode: 'audit', allowCrossNamespace: false });
    expect((await request()).audit.policy).toContain('breaks allowCrossNamespace');
  });

  it('an ordinary CA issues no identity, and only who may read it learns that it exists', async () => {
    const messageOf = (attempt) => attempt.catch((error) => error.message);
    const absent = [await messageOf(request()), await messageOf(admitPod())];
    await cluster.apply(identityCA({}, { identity: undefined, subjectAltNames: ['spiffe://example.org'] }));
    expect([await messageOf(request()), await messageOf(admitPod())]).toEqual(absent);
    expect(absent[0]).toContain('There is no identity CA');

    for (const account of ['api', 'default']) {
      cluster.grant(`system:serviceaccount:shop:${account}`, 'get', 'QuantumCertificate', 'keys');
    }
    await expect(request()).rejects.toThrow('is not an identity CA');
    await expect(admitPod()).rejects.toThrow('is not an identity CA');
  });
});

describe('a Pod', () => {
  beforeEach(() => cluster.apply(identityCA()));

  it('mounts no Secret, and only its sidecar gets the token for requests', async () => {
    const { spec } = (await admitPod()).object;
    expect(spec.volumes.filter(({ secret }) => secret)).toEqual([]);
    expect(JSON.stringify(spec.volumes)).toContain('"audience":"qubessec.io/pod-request"');
    expect(spec.containers[0].volumeMounts.map(({ name }) => name)).toEqual(['qubessec-keys']);
  });

  it.each(['0s', '25h', '5', 'soon'])('is refused for a refresh of %s', async (refresh) => {
    await expect(admitPod({ refresh })).rejects.toThrow('is not a duration from 1s to 24h');
  });

  it('in the mode init is warned that nothing renews, and cannot have refresh', async () => {
    expect((await admitPod({ mode: 'init' })).warnings).toEqual([expect.stringContaining('nothing renews')]);
    await expect(admitPod({ mode: 'init', refresh: '1m' })).rejects.toThrow('needs a sidecar that keeps running');
  });
});
