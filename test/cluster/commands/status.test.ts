import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { beforeAll, describe, expect, it } from 'vitest';
import { manifest } from '../../support/offline.ts';
import {
  api,
  bindRole,
  createForTest,
  freshNamespace,
  podManifest,
  qubessec,
  secretData,
  tryQubessec,
} from '../support/index.ts';
import { asUser, create, createExchange, qubessecLater } from './support.ts';

let namespace;

beforeAll(async () => {
  namespace = await freshNamespace();
  await createExchange(namespace);
  await create(namespace, 'qc', 'web', { durationDays: 30 });
  await create(namespace, 'qes', 'early', { publicKeyRef: { name: 'absent' } });
  const annotations = { 'qubessec.io/encapsulate': 'ledger' };
  await api.create(
    podManifest(namespace, 'app', { annotations, spec: { schedulingGates: [{ name: 'example.com/test' }] } }),
  );
  await api.remove('Secret', namespace, 'session');
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
  await createForTest(manifest('qp', namespace, { minSecurityLevel: 5, mode: 'audit', namespaceSelector }));
});

describe('status', () => {
  it('shows the tree down to the Pod, with what is missing, waiting or against policy', async () => {
    const text = await qubessec(['status', '-n', namespace]);

    expect(text).toMatch(
      /KeyPair ledger .*ML-KEM-768.*\n├─ \w+ sender.*\n│ {2}└─ \w+ receiver.*\n│ {5}└─ \w+ session.*\n└─ Pod app/,
    );
    expect(text).toContain('session: Its Secret "session" is missing');
    expect(text).toMatch(/early: .*"absent"/);
    expect(text).toMatch(/ledger: spec.algorithm: breaks minSecurityLevel/);
    expect(text).toMatch(/Pod app: .*breaks minSecurityLevel/);
  });

  it('tells of a certificate that is due, and of one that has expired', async () => {
    expect((await qubessecLater(24 * 21, ['status', '-n', namespace])).stdout).toContain('web: It is due for renewal');
    expect((await qubessecLater(24 * 31, ['status', '-n', namespace])).stdout).toContain('web: It has expired');
  });

  it('writes a valid bill of materials for all namespaces, with no key in it', async () => {
    const bill = await qubessec(['status', '-A', '-o', 'cyclonedx']);
    const { shared_secret: secret } = await secretData(namespace, 'sender');

    expect(await new Validation.JsonStrictValidator(Spec.Version.v1dot6).validate(bill)).toBeNull();
    expect(bill).toContain(`QuantumCertificate/${namespace}/web`);
    for (const encoding of ['hex', 'base64']) expect(bill).not.toContain(secret.toString(encoding));
  });

  it('works for a viewer, and says what it could not look at', async () => {
    await bindRole(namespace, 'qubessec-view', 'viewer');
    const { code, stdout, stderr } = await tryQubessec(['status', '-n', namespace, ...(await asUser('viewer'))]);

    expect(code).toBe(0);
    expect(stdout).toContain('QuantumDerivedKey session');
    expect(stdout).not.toContain('is missing');
    expect(stderr).toContain('Missing Secrets are not shown');
  });
});
