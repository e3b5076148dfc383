import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { beforeAll, describe, expect, it } from 'vitest';
import { manifest, scratchFolder } from '../../support/offline.ts';
import {
  api,
  bindRole,
  createForTest,
  freshNamespace,
  podManifest,
  qubessec,
  secretData,
  tryQubessec,
  kubectl,
  tryKubectl,
  waitFor,
} from '../support/index.ts';
import { asUser, create, createDeployment, createExchange, qubessecLater } from './support.ts';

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
    expect(stderr).toMatch(/Could not check .*secrets.* You are forbidden to list them in namespace/);
  });

  it('shows a crypto officer the breaches of policy and the missing Secret, and --strict fails', async () => {
    const where = await freshNamespace({ labels: { audited: namespace } });
    await create(where, 'qkkp', 'weak', { algorithm: 'ML-KEM-512' });
    await api.remove('Secret', where, 'weak');
    const namespaceSelector = { matchLabels: { audited: namespace } };
    await createForTest(manifest('qp', where, { minSecurityLevel: 5, mode: 'audit', namespaceSelector }));
    const roleRef = { kind: 'ClusterRole', name: 'qubessec-crypto-officer' };
    await createForTest({
      kind: 'ClusterRoleBinding',
      metadata: { name: where },
      roleRef,
      subjects: [{ kind: 'User', name: where }],
    });
    await waitFor('the role', () => api.as(where).list('QuantumPolicy', ''));
    const { code, stdout, stderr } = await qubessecLater(0, [
      'status',
      '--strict',
      '-n',
      where,
      ...(await asUser(where)),
    ]);

    expect(stdout).toMatch(/weak: spec.algorithm: breaks minSecurityLevel/);
    expect(stdout).toMatch(/weak: Its Secret does not hold what the status says/);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/Could not check .*pods/) });
  });

  it('passes --strict in a namespace with no Secret', async () => {
    const { code, stdout } = await qubessecLater(0, ['status', '--strict', '-n', await freshNamespace(), '-o', 'json']);
    expect({ code, ...JSON.parse(stdout) }).toEqual({ code: 0, items: [], unchecked: [] });
  });

  it('reports a Deployment whose Pods are refused, and so does the first line of its event', async () => {
    const where = await freshNamespace();
    await create(where, 'qkkp', 'ledger');
    await createDeployment(where, 'api', 1, { 'qubessec.io/decapsulate': 'ledger' }, { shareProcessNamespace: true });
    const cause = /has 1 problem: spec.shareProcessNamespace: /;
    await waitFor('the event', async () => (await kubectl(['get', 'events', '-n', where])).includes('FailedCreate'));
    expect(await kubectl(['get', 'events', '-n', where])).toMatch(cause);
    expect((await qubessecLater(0, ['status', '-n', where])).stdout).toMatch(cause);

    // A viewer cannot send a dry run, and gets the cause from the Deployment.
    await bindRole(where, 'view', 'viewer');
    const args = ['status', '-n', where, ...(await asUser('viewer'))];
    await waitFor('the condition', async () => cause.test((await qubessecLater(0, args)).stdout), { timeout: 30_000 });
  });
});

describe('the category quantum', () => {
  it("is one that a namespace's editor can list, and deleting all of it leaves the policies", async () => {
    const where = await freshNamespace();
    await create(where, 'qrn', 'seed');
    await bindRole(where, 'qubessec-edit', 'editor');
    // kubectl keeps the categories of an earlier install for hours.
    const cache = `--cache-dir=${scratchFolder()}`;
    const listing = await tryKubectl(['get', 'quantum', '-n', where, '--as=editor', cache]);
    expect(listing).toMatchObject({ code: 0, stdout: expect.stringContaining('seed'), stderr: '' });

    const deleted = await kubectl(['delete', 'quantum', '--all', '-n', where, '--dry-run=server', cache]);
    expect(deleted).toContain('seed');
    expect(deleted).not.toContain('quantumpolicy');
  });
});
