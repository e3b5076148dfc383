import { readFile } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { publishedIdentity } from '../support/identity.ts';
import {
  AUDIT_LOG,
  SYSTEM_NAMESPACE,
  api,
  createForTest,
  freshNamespace,
  needsLocalNode,
  podLogs,
  secretData,
  tryKubectl,
  waitFor,
  webhookMetrics,
  webhookPods,
} from '../support/index.ts';

const ADMISSION = 'admissionregistration.k8s.io/v1';

const resource = (kind, namespace, name, spec) => ({
  apiVersion: 'qubessec.io/v1',
  kind,
  metadata: { namespace, name },
  spec,
});
const keyPair = (namespace, algorithm = 'ML-KEM-768') =>
  resource('QuantumKEMKeyPair', namespace, 'pair', { algorithm });

async function fromEveryReplica(read) {
  return (await Promise.all((await webhookPods()).map(read))).join('');
}

const scrape = () => fromEveryReplica(webhookMetrics);
const logs = () => fromEveryReplica(({ metadata }) => podLogs(SYSTEM_NAMESPACE, metadata.name, 'webhook'));

/** One value for each replica that has the series. */
function samples(metrics, series) {
  const lines = metrics.split('\n').filter((line) => line.startsWith(`${series} `));
  return lines.map((line) => Number(line.slice(series.length)));
}

/** Makes the namespace refuse every Secret with a reason that quotes its entry `key`, as a careless policy might. */
async function refuseSecretsAloud(namespace) {
  const metadata = { name: namespace };
  const matchConstraints = {
    namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': namespace } },
    resourceRules: [{ apiGroups: [''], apiVersions: ['v1'], resources: ['secrets'], operations: ['CREATE'] }],
  };
  const validations = [{ expression: 'false', messageExpression: '"not with " + string(object.data.key)' }];
  await createForTest({
    apiVersion: ADMISSION,
    kind: 'ValidatingAdmissionPolicy',
    metadata,
    spec: { matchConstraints, validations },
  });
  const spec = { policyName: namespace, validationActions: ['Deny'] };
  await createForTest({ apiVersion: ADMISSION, kind: 'ValidatingAdmissionPolicyBinding', metadata, spec });
  const probe = { kind: 'Secret', metadata: { namespace, generateName: 'probe-' }, data: { key: 'aGVsbG8=' } };
  await waitFor('the policy to hold', () =>
    api.create(probe).then(
      () => false,
      ({ message }) => message.includes('not with aGVsbG8='),
    ),
  );
}

describe('the metrics', () => {
  it("have the earliest expiry of a namespace's certificates, until they are deleted", async () => {
    const namespace = await freshNamespace();
    const series = `qubessec_certificate_earliest_expiry_timestamp_seconds{namespace="${namespace}"}`;
    const expectAll = (values) =>
      waitFor(series, async () => (expect(samples(await scrape(), series)).toEqual(values), true));
    const ends = {};
    for (const [name, durationDays] of Object.entries({ long: 30, short: 2, middle: 10 })) {
      const { status } = await api.create(resource('QuantumCertificate', namespace, name, { durationDays }));
      ends[name] = Date.parse(status.notAfter) / 1000;
    }
    await expectAll([ends.short, ends.short]);
    const [renewal] = samples(await scrape(), series.replace('expiry', 'renewal'));
    expect((ends.short - renewal) / 86_400).toBeCloseTo(2 / 3, 1);
    await api.remove('QuantumCertificate', namespace, 'short');
    await expectAll([ends.middle, ends.middle]);
    for (const name of ['long', 'middle']) await api.remove('QuantumCertificate', namespace, name);
    await expectAll([]);
  });

  it('count admissions by kind and outcome, and time them and their cryptography', async () => {
    const namespace = await freshNamespace();
    const before = await scrape();
    await expect(api.create(keyPair(namespace, 'RSA'))).rejects.toThrow('RSA');
    await api.create(keyPair(namespace));
    const after = await scrape();

    const total = (metrics, series) => samples(metrics, `qubessec_${series}`).reduce((sum, value) => sum + value, 0);
    const growth = (series) => total(after, series) - total(before, series);
    const kind = 'kind="QuantumKEMKeyPair"';
    expect(growth(`admissions_total{phase="mutate",${kind},outcome="refused"}`)).toBe(1);
    expect(growth(`admissions_total{phase="validate",${kind},outcome="allowed"}`)).toBe(1);
    expect(growth(`admission_duration_seconds_sum{phase="mutate",${kind}}`)).toBeGreaterThan(0);
    expect(growth('crypto_duration_seconds_count{operation="generate",algorithm="ML-KEM-768"}')).toBe(1);
  });

  it('show each replica ready, with its self-tests passed and a certificate that has weeks left', async () => {
    const metrics = await scrape();
    expect(samples(metrics, 'qubessec_ready')).toEqual([1, 1]);
    expect(samples(metrics, 'qubessec_self_test_failed')).toEqual([0, 0]);
    expect(samples(metrics, 'qubessec_watch_up{kind="QuantumPolicy"}')).toEqual([1, 1]);
    const expiries = samples(metrics, 'qubessec_serving_certificate_expiry_timestamp_seconds');
    expect(expiries.map((expiry) => expiry > Date.now() / 1000 + 21 * 86_400)).toEqual([true, true]);
  });
});

describe('the log', () => {
  it('is JSON, names what was admitted, and like the metrics never holds the secret path', async () => {
    const namespace = await freshNamespace();
    await api.create(keyPair(namespace));
    const text = await waitFor('the line', async () => logs().then((all) => all.includes(namespace) && all));
    const lines = text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(expect.objectContaining({ level: 'info', msg: 'Allowed.', namespace, name: 'pair' }));
    expect(text + (await scrape())).not.toContain((await publishedIdentity()).path.split('/').at(-1));
  });

  it('holds no key at debug level when the Secret cannot be written, and neither does the refusal', async () => {
    const namespace = await freshNamespace();
    const derived = (name) => resource('QuantumDerivedKey', namespace, name, { sharedSecretRef: { name: 'shared' } });
    await api.create(keyPair(namespace));
    await api.create(resource('QuantumEncapsulateSecret', namespace, 'shared', { publicKeyRef: { name: 'pair' } }));
    // Derivation is deterministic, so this tells the test which key the next one will fail to store.
    await api.create(derived('stored'));
    const { key } = await secretData(namespace, 'stored');

    await refuseSecretsAloud(namespace);
    const { message } = await api.create(derived('lost')).catch((error) => error);
    expect(message).toMatch(/Secret "lost" could not be written: .*not with \[redacted\]/);
    const text = await waitFor('the line', async () =>
      logs().then((all) => all.includes(`'${namespace}' denied`) && all),
    );
    expect(text).toContain('"level":"debug"');
    for (const encoding of ['base64', 'hex']) expect(message + text).not.toContain(key.toString(encoding));
  });
});

describe('the audit log of the API server', () => {
  it("has an operation's algorithm and fingerprint", async (context) => {
    needsLocalNode(context);
    const namespace = await freshNamespace();
    const { status } = await api.create(keyPair(namespace, 'Kyber1024'));
    const { annotations } = await waitFor('the event', async () =>
      (await readFile(AUDIT_LOG, 'utf8'))
        .split('\n')
        .filter((line) => line.includes(namespace))
        .map((line) => JSON.parse(line))
        .find(
          ({ verb, stage, objectRef }) =>
            verb === 'create' && stage === 'ResponseComplete' && objectRef.name === 'pair' && objectRef.apiGroup,
        ),
    );
    const ours = (key) => Object.entries(annotations).find(([name]) => name.endsWith(`qubessec.io/${key}`))?.[1];
    expect([ours('algorithm'), ours('fingerprint')]).toEqual(['ML-KEM-1024', status.fingerprint]);
  });
});

describe('kubectl', () => {
  it('is told AlreadyExists when it creates a key pair again with another algorithm', async () => {
    const namespace = await freshNamespace();
    await api.create(keyPair(namespace));
    const { stderr } = await tryKubectl(['create', '-f', '-'], { input: keyPair(namespace, 'ML-KEM-512') });
    expect(stderr).toContain('Error from server (AlreadyExists)');
  });
});
