import { X509Certificate } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { ask, identityCA, newKey, runningPod } from '../../support/pod-requests.ts';
import { pod } from '../../support/pods.ts';

const KIND = 'QuantumCertificate';
const inKeys = { namespace: 'keys' };
const ref = { name: 'workloads' };
const ordinaryCA = (spec) => identityCA({}, { identity: undefined, ...spec });

let cluster;
beforeEach(() => {
  cluster = new MemoryCluster();
});

it('is a CA with ML-DSA by default', async () => {
  const { object } = await cluster.apply(identityCA({}, { certType: undefined, algorithm: undefined }));
  expect(object.status).toMatchObject({ status: 'Success', role: 'identity', algorithm: 'ML-DSA-65' });
  expect(new X509Certificate(cluster.entries('workloads', 'keys')['tls.crt']).ca).toBe(true);
});

it.each([
  [{}, { algorithm: 'Falcon-512' }, 'spec.algorithm'],
  [{}, { algorithm: undefined, mode: 'hybrid' }, 'spec.algorithm'],
  [{}, { certType: 'self-signed' }, 'spec.certType'],
  [{}, { parentCARef: { name: 'root' } }, 'spec.parentCARef'],
  [{}, { importFrom: { name: 'root' } }, 'spec.importFrom'],
  [{}, { subjectAltNames: ['example.org'] }, 'spec.subjectAltNames'],
  [{}, { limits: { dnsNames: ['*.example.org'] } }, 'spec.limits'],
  [{}, { nameConstraints: { permitted: { dnsDomains: ['example.org'] } } }, 'spec.nameConstraints'],
  [{ trustDomain: 'spiffe://example.org' }, {}, 'spec.identity.trustDomain'],
  [{ trustDomain: 'example.org/ns/other' }, {}, 'spec.identity.trustDomain'],
  [{ trustDomain: undefined }, {}, 'spec.identity.trustDomain'],
  [{ duration: '9s' }, {}, 'spec.identity.duration'],
  [{ duration: '1d' }, {}, 'spec.identity.duration'],
])('refuses identity %o with %o, and writes nothing', async (identity, spec, field) => {
  await expect(cluster.apply(identityCA(identity, spec))).rejects.toThrow(`${field}:`);
  expect(cluster.writes).toEqual([]);
});

it('cannot be made from an ordinary CA, by an update or by taking over its Secret', async () => {
  await cluster.apply(ordinaryCA());
  await expect(cluster.apply(identityCA({}, { revision: 2 }))).rejects.toThrow(/identity CA/);
  cluster.remove(KIND, 'workloads', 'keys');
  await expect(cluster.apply(identityCA({}, { revision: 2 }))).rejects.toThrow(/identity CA/);
});

describe('once it exists', () => {
  beforeEach(() => cluster.apply(identityCA()));

  it('cannot become an ordinary CA, by an update or by giving up its Secret', async () => {
    await expect(cluster.apply(ordinaryCA({ revision: 2 }))).rejects.toThrow(/identity CA/);
    cluster.remove(KIND, 'workloads', 'keys');
    await expect(cluster.apply(ordinaryCA({ revision: 2 }))).rejects.toThrow(/identity CA/);
  });

  it.each([
    [
      'issue a leaf',
      resource(KIND, 'leaf', { parentCARef: ref, subjectAltNames: ['spiffe://example.org/ns/a/sa/b'] }, inKeys),
    ],
    ['issue a CA', resource(KIND, 'below', { certType: 'ca', parentCARef: ref }, inKeys)],
    ['be imported as a CA', resource(KIND, 'copy', { importFrom: ref }, inKeys)],
    [
      'be imported as a signing key',
      resource('QuantumSignatureKeyPair', 'copy', { importFrom: { ...ref, key: 'tls.key' } }, inKeys),
    ],
    ['be served to a Pod', pod({ certificate: 'workloads' }, {}, inKeys)],
  ])('cannot %s', async (_what, object) => {
    await expect(cluster.apply(object)).rejects.toThrow(/identity CA/);
  });

  it('takes another duration and selector with the same key, from a user who may read its Secret', async () => {
    const before = cluster.entries('workloads', 'keys');
    const changed = identityCA({ duration: '1h30m', namespaceSelector: { matchLabels: {} } });
    await expect(cluster.apply(changed, { username: 'editor' })).rejects.toThrow(/editor.*secret/is);
    await cluster.apply(changed);
    expect(cluster.entries('workloads', 'keys')).toEqual(before);

    const { publicKey } = await newKey('ML-DSA-44', 'signature');
    const { object } = await ask(cluster, runningPod(cluster), {
      publicKey,
      identity: { caRef: { ...ref, ...inKeys } },
    });
    expect(object.status.identity.expiresInSeconds).toBe(5400);
  });
});
