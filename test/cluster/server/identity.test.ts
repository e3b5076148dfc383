import { X509Certificate } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';
import {
  CONFIGURATIONS,
  IDENTITY_SECRET,
  SERVICE_HOST,
  publishedIdentity,
  servedCertificate,
} from '../support/identity.ts';
import {
  RELEASE,
  SYSTEM_NAMESPACE,
  afterwards,
  api,
  freshNamespace,
  needsLocalNode,
  secretData,
  stopWebhook,
  useValues,
  waitFor,
  waitForWebhook,
  webhookPods,
} from '../support/index.ts';

const MOUNTED = 'mounted-certificate';

async function servedByAll() {
  const certificates = await Promise.all((await webhookPods()).map(servedCertificate));
  return certificates.map(({ fingerprint256 }) => fingerprint256);
}

function createRandomNumber(namespace) {
  const metadata = { namespace, generateName: 'number-' };
  return api.create({ kind: 'QuantumRandomNumber', metadata, spec: { bytes: 32 } });
}

function storeCertificate({ ca, certificate, key }) {
  const stringData = { 'ca.crt': String(ca), 'tls.crt': String(certificate), 'tls.key': String(key) };
  return api.apply({ kind: 'Secret', metadata: { namespace: SYSTEM_NAMESPACE, name: MOUNTED }, stringData });
}

describe('the serving certificate', () => {
  it.for(CONFIGURATIONS)('is written back into a %s that has lost it', async (kind) => {
    const { webhooks } = await api.get(kind, '', RELEASE);
    const fields = kind.startsWith('Mutating') ? ['caBundle', 'service/path'] : ['caBundle'];
    const wipe = webhooks.flatMap((_webhook, index) =>
      fields.map((field) => ({ op: 'remove', path: `/webhooks/${index}/clientConfig/${field}` })),
    );
    await api.patch(kind, '', RELEASE, wipe, { type: 'json' });

    await waitFor('the repair', async () => (await api.get(kind, '', RELEASE)).webhooks[0].clientConfig.caBundle);
    await waitForWebhook();
    const repaired = await api.get(kind, '', RELEASE);
    const paths = new Set(repaired.webhooks.map(({ clientConfig }) => clientConfig.service.path));
    expect([...paths]).toEqual([
      expect.stringMatching(fields.length > 1 ? /^\/mutate\/[0-9a-f]{40}$/ : /^\/validate$/),
    ]);
    expect(repaired.webhooks.filter(({ clientConfig }) => !clientConfig.caBundle)).toEqual([]);
  });

  it('is one for three replicas that start together without it, and for a fourth that comes later', async (context) => {
    needsLocalNode(context);
    const before = await publishedIdentity();
    await stopWebhook();
    await api.remove('Secret', SYSTEM_NAMESPACE, IDENTITY_SECRET);
    for (const replicas of [3, 4]) {
      await api.patch('Deployment', SYSTEM_NAMESPACE, RELEASE, { spec: { replicas } });
      await waitForWebhook();
    }

    const served = await servedByAll();
    expect([served.length, new Set(served).size]).toEqual([4, 1]);
    const after = await publishedIdentity();
    expect(after.authorities).toBe(1);
    expect(after.path).not.toBe(before.path);
  });

  it('follows a mounted certificate, as of cert-manager, to another CA with no failed request', async (context) => {
    needsLocalNode(context);
    const namespace = await freshNamespace();
    const inUse = await secretData(SYSTEM_NAMESPACE, IDENTITY_SECRET);
    await storeCertificate({
      ca: inUse['current.ca.crt'],
      certificate: inUse['current.tls.crt'],
      key: inUse['current.tls.key'],
    });
    afterwards(() => api.remove('Secret', SYSTEM_NAMESPACE, MOUNTED));
    await useValues({ tls: { existingSecret: MOUNTED } });

    const renewed = await selfSignedIssuer(SERVICE_HOST, () => new Date()).issue();
    await storeCertificate(renewed);
    // A change to a Pod makes its kubelet refresh the files now. Only one is told, so the other's stay behind.
    const [{ metadata }] = await webhookPods();
    await api.patch('Pod', SYSTEM_NAMESPACE, metadata.name, { metadata: { annotations: { refresh: 'now' } } });

    const { fingerprint256 } = new X509Certificate(renewed.certificate);
    const failures = [];
    await waitFor('every replica to show the new certificate', async () => {
      await createRandomNumber(namespace).catch((error) => failures.push(error.message));
      return (await servedByAll()).every((served) => served === fingerprint256);
    });
    expect(failures).toEqual([]);
  });

  it('is put back and renewed when its Secret is deleted, and no request fails meanwhile', async () => {
    const namespace = await freshNamespace();
    const before = await secretData(SYSTEM_NAMESPACE, IDENTITY_SECRET);
    await api.remove('Secret', SYSTEM_NAMESPACE, IDENTITY_SECRET);

    const failures = [];
    await waitFor('the Secret to return', async () => {
      await createRandomNumber(namespace).catch((error) => failures.push(error.message));
      return api.find('Secret', SYSTEM_NAMESPACE, IDENTITY_SECRET);
    });
    const after = await secretData(SYSTEM_NAMESPACE, IDENTITY_SECRET);
    expect(failures).toEqual([]);
    expect(after['current.tls.crt']).toEqual(before['current.tls.crt']);
    expect(after).toHaveProperty(['next.tls.crt']);
  });
});
