import { hkdfSync } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { qubessec } from '../../support/command.ts';
import { annotatedPod, manifest, runFolder, secretManifest, snapshot } from '../../support/offline.ts';

const ref = (name) => ({ name });
const exchange = (revision = 1) => [
  manifest('qkkp', 'ledger', { algorithm: 'ML-KEM-768', revision }),
  manifest('qes', 'sender', { publicKeyRef: ref('ledger'), revision }),
  manifest('qds', 'receiver', { privateKeyRef: ref('ledger'), ciphertextRef: ref('sender'), revision }),
  manifest('qdk', 'session', { sharedSecretRef: ref('receiver'), salt: '00ff', revision }),
];
const receivingPod = annotatedPod('app', { decapsulate: 'ledger', ciphertext: 'sender', salt: '00ff' });

describe('a first run', () => {
  it('ends the example with matching fingerprints and the path of the key file', async () => {
    const folder = runFolder();
    const { code, stdout, stderr } = await qubessec(['run', '-f', 'examples/key-exchange.yaml', '--out', folder.out]);
    const { fingerprint } = folder.stored('QuantumEncapsulateSecret', 'sender').status;

    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(stdout).toMatch(new RegExp(`same shared secret:\n.*sender +${fingerprint}\n.*receiver +${fingerprint}\n`));
    expect(stdout.trim().split('\n').at(-1)).toContain(folder.path('pods/app/ledger/key'));
  });

  it('gives both sides one secret, and the Pod the key that HKDF derives from it', async () => {
    const folder = runFolder();
    await folder.run([...exchange(), receivingPod]);
    const shared = folder.read('secrets/sender/shared_secret');
    const key = Buffer.from(hkdfSync('sha256', shared, Buffer.from('00ff', 'hex'), '', 32));

    expect(folder.read('secrets/receiver/shared_secret')).toEqual(shared);
    expect(folder.read('secrets/session/key')).toEqual(key);
    expect(folder.read('pods/app/ledger/key')).toEqual(key);
    expect(readdirSync(folder.path('pods/app/ledger')).sort()).toEqual(['fingerprint', 'key']);
  });

  it('lets only the owner read, and shows key material nowhere but in secrets/ and pods/', async () => {
    const folder = runFolder();
    const { stdout, stderr } = await folder.run([...exchange(), receivingPod], '-o', 'json');
    const paths = readdirSync(folder.out, { recursive: true }).map((path) => join(folder.out, path));
    const records = paths.filter((path) => path.endsWith('.json')).map((path) => readFileSync(path, 'utf8'));

    for (const path of [folder.out, ...paths]) {
      expect(statSync(path).mode & 0o777).toBe(statSync(path).isFile() ? 0o600 : 0o700);
    }
    for (const file of ['ledger/private_key', 'sender/shared_secret', 'session/key']) {
      const bytes = folder.read(`secrets/${file}`);
      for (const encoding of ['hex', 'base64']) {
        expect([stdout, stderr, ...records].join()).not.toContain(bytes.toString(encoding));
      }
    }
  });

  it('takes the documents in any order, without a warning', async () => {
    const all = [...exchange(), receivingPod];
    const property = fc.asyncProperty(fc.shuffledSubarray(all, { minLength: all.length }), async (objects) => {
      expect(await runFolder().run(objects)).toMatchObject({ code: 0, stderr: '' });
    });
    await fc.assert(property, { seed: 1, numRuns: 8 });
  });

  it('completes a resource that reads the Secret of a later one', async () => {
    const sign = (name, message) => manifest('qsm', name, { privateKeyRef: ref('key'), messageRef: ref(message) });
    const objects = [sign('second', 'first'), sign('first', 'noise'), manifest('qrn', 'noise')];
    const result = await runFolder().run([...objects, manifest('qskp', 'key', { algorithm: 'ML-DSA-44' })]);
    expect(result).toMatchObject({ code: 0, stderr: '' });
  });

  it('skips other kinds with a notice', async () => {
    const service = { apiVersion: 'v1', kind: 'Service', metadata: { name: 'web' } };
    const { code, stderr } = await runFolder().run([service, manifest('qrn', 'seed')]);
    expect(code).toBe(0);
    expect(stderr).toMatch(/^<stdin>:1: skipped Service "web"/);
  });

  it('puts objects in the namespace of -n, and refuses one that names another', async () => {
    const folder = runFolder('shop');
    const { stderr } = await folder.run(
      [manifest('qrn', 'a'), manifest('qrn', 'b', {}, { namespace: 'x' })],
      '-n',
      'shop',
    );
    expect(folder.read('secrets/a/random')).toHaveLength(32);
    expect(stderr).toMatch(/"b": metadata.namespace: "x" is not the namespace that -n names/);
  });

  it.each([[['run', '--out', 'out']], [['run', '-f', '-']], [['run', '-f', '-', '--out', '']]])(
    'exits with 2 for %j',
    async (args) => {
      expect((await qubessec(args)).code).toBe(2);
    },
  );
});

describe('a later run', () => {
  it('changes no byte when the input is the same', async () => {
    const folder = runFolder();
    const input = [
      ...exchange(),
      receivingPod,
      annotatedPod('client', { encapsulate: 'ledger' }),
      annotatedPod('no-files', { decapsulate: 'ledger' }),
      manifest('qrn', 'owned', { deletionPolicy: 'Delete', secretTemplate: { labels: { team: 'a' } } }),
      manifest('qdk', 'waiting', { sharedSecretRef: ref('absent') }),
      manifest('qp', 'floor', { minSecurityLevel: 3 }),
      secretManifest('empty', {}),
    ];
    const first = await folder.run(input);
    const before = snapshot(folder.out);
    const second = await folder.run(input);

    expect(snapshot(folder.out)).toEqual(before);
    expect(second.stdout).toBe(first.stdout);
  });

  it('takes the stored objects as input, as kubectl get would print them', async () => {
    const folder = runFolder();
    await folder.run(exchange());
    const before = snapshot(folder.out);
    const items = exchange().map(({ kind, metadata }) => folder.stored(kind, metadata.name));

    expect(await folder.run([{ apiVersion: 'v1', kind: 'List', items }])).toMatchObject({ code: 0, stderr: '' });
    expect(snapshot(folder.out)).toEqual(before);
  });

  it('completes what an earlier run left waiting', async () => {
    const folder = runFolder();
    const [keyPair, ...dependants] = exchange();
    const waiting = await folder.run(dependants);
    expect(waiting.code).toBe(1);
    expect(waiting.stdout).toMatch(/session +Pending/);

    expect((await folder.run([keyPair])).code).toBe(0);
    expect(folder.stored('QuantumDerivedKey', 'session').status.status).toBe('Success');
  });

  it('rotates in dependency order whatever the order of the input, and rolls back', async () => {
    const folder = runFolder();
    await folder.run(exchange(1));
    const keys = () =>
      ['ledger/private_key', 'session/key'].map((file) => folder.read(`secrets/${file}`).toString('hex'));
    const first = keys();

    expect((await folder.run(exchange(2).reverse())).code).toBe(0);
    expect(keys().filter((key) => first.includes(key))).toEqual([]);
    expect(folder.stored('QuantumEncapsulateSecret', 'sender').status.dependsOn[0].revisionID).toMatch(/^2-/);
    expect(folder.read('secrets/receiver/shared_secret')).toEqual(folder.read('secrets/sender/shared_secret'));

    await folder.run(exchange(1));
    expect(keys()).toEqual(first);
  });

  it('says so when only one side was rotated', async () => {
    const folder = runFolder();
    await folder.run(exchange(1));
    const { stdout } = await folder.run([exchange(2)[1], exchange(1)[2]]);
    expect(stdout).toContain('different secrets since a rotation');
  });

  it('makes no new key when the files of a Secret were deleted', async () => {
    const folder = runFolder();
    await folder.run([manifest('qrn', 'seed')]);
    rmSync(folder.path('secrets/seed'), { recursive: true });

    expect((await folder.run([manifest('qrn', 'seed')])).code).toBe(1);
    expect(existsSync(folder.path('secrets/seed'))).toBe(false);
  });
});

describe('a refusal', () => {
  it('writes nothing for that object, and the others go on', async () => {
    const folder = runFolder();
    const { code, stdout, stderr } = await folder.run([
      manifest('qkkp', 'bad', { algorithm: 'RSA' }),
      manifest('qrn', 'good'),
    ]);

    expect(code).toBe(1);
    expect(stdout).toMatch(/bad +Refused/);
    expect(stderr).toMatch(/^<stdin>:6: error: QuantumKEMKeyPair "bad": spec.algorithm: "RSA"/);
    expect(Object.keys(snapshot(folder.out)).filter((path) => !path.includes('good'))).toEqual([]);
  });

  it('leaves a key as it is when an input changes without a revision', async () => {
    const folder = runFolder();
    await folder.run([manifest('qrn', 'seed', { bytes: 16 })]);
    const before = snapshot(folder.out);

    expect((await folder.run([manifest('qrn', 'seed', { bytes: 32 })])).stderr).toContain('set spec.revision to 2');
    expect(snapshot(folder.out)).toEqual(before);
  });

  it('comes from a policy later in the input, which selects by the labels of a Namespace', async () => {
    const weak = (namespace) => manifest('qkkp', 'weak', { algorithm: 'ML-KEM-512' }, { namespace });
    const { stdout, stderr } = await runFolder().run([
      weak('strict'),
      weak('lax'),
      manifest('qp', 'floor', { minSecurityLevel: 3, namespaceSelector: { matchLabels: { tier: 'high' } } }),
      { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'strict', labels: { tier: 'high' } } },
    ]);
    expect(stdout).toMatch(/strict .* Refused\nlax .* Success/);
    expect(stderr).toContain('minSecurityLevel of QuantumPolicy "floor"');
  });

  it('stops everything when a file does not parse', async () => {
    const folder = runFolder();
    const { code, stderr } = await folder.run(`${JSON.stringify(manifest('qrn', 'a'))}\n---\nkind: [`);
    expect({ code, exists: existsSync(folder.out) }).toEqual({ code: 1, exists: false });
    expect(stderr).toContain('<stdin>:3: error');
  });

  it.each([
    ['a name', manifest('qrn', '../../../escape')],
    ['a namespace', manifest('qrn', 'a', {}, { namespace: '..' })],
    ['a Secret name', manifest('qrn', 'a', { outputSecretName: '../../../escape' })],
    ['an entry', secretManifest('a', { stringData: { '../../../../escape': 'x' } })],
    ['a plain Secret', secretManifest('..', { stringData: { a: 'x' } })],
    ['a policy', manifest('qp', '../escape')],
    ['a Pod', annotatedPod('..', { encapsulate: 'ledger' })],
    ['the folder of a key', annotatedPod('a', { 'encapsulate...': 'ledger' })],
  ])('keeps %s from leading out of the folder', async (_, object) => {
    const folder = runFolder();
    await folder.run([exchange()[0]]);
    const before = snapshot(dirname(folder.out));

    expect((await folder.run([object])).stdout).toContain('Refused');
    expect(snapshot(dirname(folder.out))).toEqual(before);
  });

  it('is the worst that a manifest of any shape can get', async () => {
    const samples = [...exchange(), receivingPod, secretManifest('s', { data: { a: 'AA==' } }), manifest('qp', 'p')];
    const paths = [
      'spec',
      'type',
      'data',
      'stringData',
      'immutable',
      'spec.containers',
      'spec.publicKeyRef',
      'spec.parentCARef',
    ];
    const metadata = ['name', 'generateName', 'namespace', 'labels', 'annotations', 'finalizers', 'ownerReferences'];
    const path = fc.constantFrom(...paths, ...metadata.map((field) => `metadata.${field}`));
    const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constant({ toString: 1 }));
    const property = fc.asyncProperty(fc.constantFrom(...samples), path, value, async (sample, field, replacement) => {
      const object = structuredClone(sample);
      const [first, second] = field.split('.');
      object[first] = second ? { ...object[first], [second]: replacement } : replacement;
      const { stdout } = await runFolder().run(JSON.stringify(object), '-o', 'json');
      expect(JSON.parse(stdout)).toHaveProperty('results');
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
