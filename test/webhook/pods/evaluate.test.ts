import fc from 'fast-check';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { admitPod, validatePod } from '../../../webhook/pods/admit.ts';
import { resource } from '../../support/memory-cluster.ts';
import { clusterWithKeys, grantApi, planOf, pod, rotate } from '../../support/pods.ts';

const ACCOUNT = 'system:serviceaccount:default:default';
let cluster;
beforeEach(async () => void (cluster = await clusterWithKeys()));

const admit = (manifest) => cluster.send(manifest, undefined, { dryRun: true });
const refusalOf = (manifest) => admit(manifest).then(expect.unreachable, (error) => error.message);
const elsewhere = (kind, name, spec) => cluster.apply(resource(kind, name, spec, { namespace: 'other' }));

describe('references', () => {
  it('are found without a call to the API, and nothing is written', async () => {
    const calls = Object.keys(cluster.cluster).map((name) => vi.spyOn(cluster.cluster, name));
    const annotations = { decapsulate: 'ledger', ciphertext: 'sender', certificate: 'web', sign: 'signer' };
    const { audit } = await cluster.send(pod(annotations));
    expect(calls.flatMap(({ mock }) => mock.calls)).toEqual([]);
    expect(audit).toMatchObject({
      operation: 'decapsulate,sign,certificate',
      algorithm: 'ML-KEM-768,ML-DSA-44,ML-DSA-44',
    });
    expect(audit.fingerprint).toContain(cluster.get('QuantumKEMKeyPair', 'ledger').status.fingerprint);
  });

  it('are looked for in the cluster when the cache lags', async () => {
    cluster.cache.remove({ kind: 'QuantumKEMKeyPair', namespace: 'default', name: 'ledger' });
    const [step] = planOf((await admit(pod({ encapsulate: 'ledger' }))).object).steps;
    expect(step.publicKey).toBe(cluster.get('QuantumKEMKeyPair', 'ledger').status.publicKey);
  });

  it('that wait are named with what they wait for', async () => {
    await cluster.apply(resource('QuantumEncapsulateSecret', 'early', { publicKeyRef: { name: 'late' } }));
    expect(await refusalOf(pod({ decapsulate: 'ledger', ciphertext: 'early' }))).toMatch(/"early".*is Pending.*"late"/);
  });

  it('to a key pair that is only a public key serve to encapsulate and not to decapsulate', async () => {
    const { publicKey } = cluster.get('QuantumKEMKeyPair', 'ledger').status;
    await cluster.apply(resource('QuantumKEMKeyPair', 'partner', { publicKey }));
    await admit(pod({ encapsulate: 'partner' }));
    expect(await refusalOf(pod({ decapsulate: 'partner' }))).toContain('is only a public key');
  });

  it('follow outputSecretName', async () => {
    await cluster.apply(resource('QuantumKEMKeyPair', 'renamed', { outputSecretName: 'keys' }));
    expect((await admit(pod({ decapsulate: 'renamed' }))).object.spec.volumes[1].secret.secretName).toBe('keys');
  });
});

it('lists every problem in one refusal', async () => {
  const annotations = { decapsulate: 'ledger', ciphertext: 'nothing', sign: 'nobody', slat: '00', containers: 'ap' };
  const message = await refusalOf(pod({ ...annotations, 'key-length': '9000' }, { hostPID: true }));
  expect(message.split('\n')).toEqual([
    'Pod "app" has 6 problems:',
    expect.stringContaining('The nearest is qubessec.io/salt'),
    expect.stringContaining('no container named "ap"'),
    expect.stringContaining('9000 is more than HKDF-SHA256 can give. Use at most 8160'),
    expect.stringContaining('spec.hostPID'),
    expect.stringContaining('QuantumSignatureKeyPair "nobody" in namespace "default" does not exist'),
    expect.stringContaining('QuantumEncapsulateSecret "nothing" in namespace "default" does not exist'),
  ]);
});

describe('a ciphertext', () => {
  it.each([
    ['ML-KEM-768', 'is no kept revision of key pair "second"'],
    ['ML-KEM-1024', 'is ML-KEM-768, but key pair "second" is ML-KEM-1024'],
  ])('for another key pair of %s is refused', async (algorithm, message) => {
    await cluster.apply(resource('QuantumKEMKeyPair', 'second', { algorithm }));
    expect(await refusalOf(pod({ decapsulate: 'second', ciphertext: 'sender' }))).toContain(message);
  });

  it('for a kept revision is admitted, and refused once that revision is retired', async () => {
    const manifest = pod({ decapsulate: 'ledger', ciphertext: 'sender' });
    await rotate(cluster, 'QuantumKEMKeyPair', 'ledger', { algorithm: 'ML-KEM-1024' });
    expect((await admit(manifest)).audit.algorithm).toBe('ML-KEM-768');
    const spec = { algorithm: 'ML-KEM-768', revision: 3, oldestRevision: 2 };
    await cluster.apply(
      resource('QuantumKEMKeyPair', 'ledger', spec, { annotations: { [ANNOTATION.retire]: 'force' } }),
    );
    expect(await refusalOf(manifest)).toContain('is no kept revision');
  });
});

describe('permissions', () => {
  it("to another namespace are the service account's, whoever asks, and their lack reveals nothing", async () => {
    const manifest = pod({ encapsulate: 'other/vault' });
    const absent = await refusalOf(manifest);
    await elsewhere('QuantumKEMKeyPair', 'vault');
    expect(await refusalOf(manifest)).toBe(absent);
    expect(absent).toContain('--resource-name=vault');
    expect(absent).toContain('--serviceaccount=default:default');

    cluster.grant(ACCOUNT, 'get', 'QuantumKEMKeyPair', 'other', 'vault');
    await admit(manifest);
    expect(await refusalOf(pod({ encapsulate: 'other/vault' }, { serviceAccountName: 'web' }))).toContain(
      'default:web',
    );
  });

  it("to another namespace's public key bring no Secret", async () => {
    await elsewhere('QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-44' });
    cluster.grant(ACCOUNT, 'get', 'QuantumSignatureKeyPair', 'other');
    const { object } = await admit(pod({ verify: 'other/signer' }));
    expect(object.spec.volumes.filter(({ secret }) => secret)).toEqual([]);
  });

  it('to publish and to follow peers are checked in each namespace, and the refusal names the role', async () => {
    const manifest = pod({
      'encapsulate.out': 'ledger',
      publish: 'true',
      decapsulate: 'ledger',
      peers: 'default,other',
    });
    const message = await refusalOf(manifest);
    expect(message).toContain('has 3 problems');
    expect(message).toMatch(/-n default create rolebinding \S+ --clusterrole=qubessec-publisher/);
    expect(message).toMatch(/-n other create rolebinding \S+ --clusterrole=qubessec-peer-reader/);
    grantApi(cluster);
    grantApi(cluster, 'default', 'other');
    await admit(manifest);
  });
});

describe('the Pod', () => {
  const mounting = (mountPath, name = 'data') => ({
    containers: [{ name: 'app', volumeMounts: [{ name, mountPath }] }],
  });

  it.each([
    [{ os: { name: 'windows' } }, 'runs only on Linux'],
    [{ nodeSelector: { 'kubernetes.io/os': 'windows' } }, 'runs only on Linux'],
    [{ shareProcessNamespace: true }, 'through /proc'],
    [mounting('/var/run/qubessec/'), 'Set qubessec.io/mount-path'],
    [mounting('/run/qubessec/inner'), 'Set qubessec.io/mount-path'],
    [mounting('/stolen', 'qubessec-secret-1'), 'is for the sidecar alone'],
    [{ volumes: [{ name: 'qubessec-keys' }] }, 'is reserved'],
    [{ initContainers: [{ name: 'qubessec-sidecar' }] }, 'is reserved'],
    [{ containers: 'app' }, 'not a valid Pod'],
  ])('is refused with %j', async (spec, message) => {
    expect(await refusalOf(pod({ sign: 'signer' }, spec))).toContain(message);
  });

  const withVolume = (volume) => ({ ...mounting('/data'), volumes: [{ name: 'data', ...volume }] });
  const withApp = (fields) => ({ containers: [{ name: 'app', ...fields }] });

  it.each([
    ['a volume', (items) => withVolume({ secret: { secretName: 'signer', items } })],
    ['a projected volume', (items) => withVolume({ projected: { sources: [{ secret: { name: 'signer', items } }] } })],
    [
      'a variable',
      ([{ key }] = [{ key: 'private_key' }]) =>
        withApp({ env: [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'signer', key } } }] }),
    ],
  ])("may take the public key from the sidecar's Secret through %s, and no more", async (_, specWith) => {
    await admit(pod({ sign: 'signer' }, specWith([{ key: 'public_key' }])));
    expect(await refusalOf(pod({ sign: 'signer' }, specWith()))).toContain('Secret "signer" holds the private key');
  });

  it('may share processes when its sidecar holds nothing that the app lacks', async () => {
    const annotations = { encapsulate: 'ledger', certificate: 'web', verify: 'signer' };
    const { object } = await admit(pod(annotations, { shareProcessNamespace: true }));
    const entries = object.spec.volumes.flatMap(({ secret }) => (secret ? secret.items.map(({ key }) => key) : []));
    expect(entries).toEqual(['public_key', 'tls.crt', 'tls.key', 'ca.crt']);
  });

  it('may have a mount whose path only starts like ours', async () => {
    expect((await admit(pod({ sign: 'signer' }, mounting('/var/run/qubessec-old')))).warnings).toEqual([]);
  });

  it.each([
    [{ sign: 'signer' }, 'sign'],
    [{ decapsulate: 'ledger' }, 'decapsulate'],
    [{ decapsulate: 'ledger', peers: 'true' }, 'peers'],
    [{ certificate: 'web', 'reload-url': 'http://localhost/' }, 'reload-url'],
  ])('cannot have %j in the mode init', async (annotations, field) => {
    expect(await refusalOf(pod({ ...annotations, mode: 'init' }))).toContain(`/${field}]: This needs a sidecar`);
  });

  it('cannot publish twice to one key pair', async () => {
    const annotations = { 'encapsulate.a': 'ledger', 'encapsulate.b': 'ledger', publish: 'true' };
    expect(await refusalOf(pod(annotations))).toContain('Set qubessec.io/publish.b to "false"');
  });

  it('is refused when its plan would not fit in a variable', async () => {
    const keys = Object.fromEntries(Array.from({ length: 32 }, (_, index) => [`encapsulate.k${index}`, 'ledger']));
    await admit(pod(keys));
    expect(await refusalOf(pod({ ...keys, salt: 'ab'.repeat(1024), info: 'ab'.repeat(1024) }))).toContain('fewer keys');
  });

  it('is warned of a socket out of reach, a CA and an expired certificate', async () => {
    await cluster.apply(
      resource('QuantumCertificate', 'root', { certType: 'ca', algorithm: 'ML-DSA-44', durationDays: 1 }),
    );
    await cluster.advance(2 * 86_400_000);
    const { warnings } = await admit(pod({ certificate: 'root', 'mount-path': `/${'a'.repeat(98)}` }));
    expect(warnings).toEqual(
      ['too long to connect to', 'is a CA', 'expired at'].map((text) => expect.stringContaining(text)),
    );
  });

  it('gets a verdict whatever its spec holds', async () => {
    const item = fc.record({ name: fc.constantFrom('app', 'qubessec-sidecar', 'qubessec-keys') });
    const junk = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.array(item, { maxLength: 2 }));
    const junkIn = (...fields) => fc.dictionary(fc.constantFrom(...fields), junk);
    const parts = junkIn('env', 'volumeMounts', 'resources', 'securityContext', 'lifecycle', 'startupProbe');
    const containers = fc.array(
      fc.tuple(item, parts).map(([named, rest]) => ({ ...named, ...rest })),
      { maxLength: 2 },
    );
    const rest = junkIn('volumes', 'imagePullSecrets', 'securityContext', 'resources', 'os', 'serviceAccountName');
    const property = fc.asyncProperty(containers, containers, rest, async (containers, initContainers, others) => {
      const request = cluster.request(
        pod({ sign: 'signer', 'file-mode': '0400' }, { containers, initContainers, ...others }),
      );
      const verdict = await admitPod(request, cluster.services);
      expect(verdict.problems.length > 0).toBe(verdict.object === undefined);
      expect((await validatePod(request, cluster.services)).problems).toHaveLength(1);
    });
    await fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

describe('a policy', () => {
  const policy = (spec) =>
    cluster.apply({ ...resource('QuantumPolicy', 'strict', spec), metadata: { name: 'strict' } });

  it('names the annotation to add when a default breaks it, once for all keys', async () => {
    await policy({ minKeyLength: 64 });
    const message = await refusalOf(pod({ 'encapsulate.a': 'ledger', 'encapsulate.b': 'ledger' }));
    expect(message).toMatch(/has 1 problem:\n {2}metadata.annotations\[qubessec.io\/key-length\]: breaks minKeyLength/);
  });

  it('does not evaluate a derivation that a key for decryption never makes', async () => {
    await policy({ minKeyLength: 64 });
    expect((await admit(pod({ decapsulate: 'ledger' }))).warnings).toEqual([]);
  });

  it("evaluates a certificate's algorithm, but not its names or lifetime, which count at issue", async () => {
    await policy({ maxCertificateDays: 30, allowedDNSNames: ['*.internal'] });
    expect((await admit(pod({ certificate: 'web' }))).warnings).toEqual([]);
    await policy({ minSecurityLevel: 3 });
    expect(await refusalOf(pod({ certificate: 'web' }))).toContain('/certificate]: breaks minSecurityLevel');
  });

  it('gives a verifier no kept revision that a policy forbids', async () => {
    const publicKey = () => cluster.get('QuantumSignatureKeyPair', 'signer').status.publicKey;
    const weak = publicKey();
    await rotate(cluster, 'QuantumSignatureKeyPair', 'signer', { algorithm: 'ML-DSA-65' });
    const strong = publicKey();
    await rotate(cluster, 'QuantumSignatureKeyPair', 'signer');
    const under = async (mode) => {
      await policy({ minSecurityLevel: 3, mode });
      const { object, warnings } = await admit(pod({ verify: 'signer' }));
      return [planOf(object).steps[0].keptKeys, warnings];
    };
    expect(await under('enforce')).toEqual([[strong], [expect.stringContaining('earlier ML-DSA-44 revisions')]]);
    expect(await under('warn')).toEqual([[strong, weak], [expect.stringContaining('breaks minSecurityLevel')]]);
    expect(await under('audit')).toEqual([[strong, weak], []]);
  });

  it('counts the namespaces of peers as references', async () => {
    grantApi(cluster, 'default', 'other');
    await policy({ allowCrossNamespace: false, mode: 'warn' });
    const { warnings, audit } = await admit(pod({ decapsulate: 'ledger', peers: 'other' }));
    expect(warnings).toEqual([expect.stringContaining('/peers]: breaks allowCrossNamespace')]);
    expect(audit.policy).toBe(warnings[0]);
  });
});
