import { createPublicKey, encapsulate, hkdfSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { decapsulation, derivedKey, exchange, keyPair } from '../../support/resources.ts';
import { chartOf } from '../support/charts.ts';
import {
  BUSYBOX_IMAGE,
  ROOT,
  api,
  freshNamespace,
  helm,
  isHelm3,
  kubectl,
  podLogs,
  secretData,
  tryKubectl,
  waitFor,
} from '../support/index.ts';

let namespace, bundle;
const apply = (input, ...flags) => kubectl(['apply', '-f', '-', ...flags], { input });
const states = () =>
  Promise.all(bundle.map(async ({ kind, metadata }) => (await api.get(kind, namespace, metadata.name)).status.status));
const allReady = () =>
  waitFor('all four', async () => (await states()).every((state) => state === 'Success'), { interval: 20 });

async function expectOneSecret() {
  const [sender, receiver] = await Promise.all(['sender', 'receiver'].map((name) => secretData(namespace, name)));
  expect(receiver.shared_secret).toHaveLength(32);
  expect(receiver.shared_secret).toEqual(sender.shared_secret);
}

beforeEach(async () => {
  namespace = await freshNamespace();
  bundle = exchange({ namespace });
});

describe('a key exchange', () => {
  it('is complete when one kubectl apply returns', async () => {
    const { items } = JSON.parse(await apply(bundle, '--output=json'));
    expect(items.map(({ status }) => status.status)).toEqual(Array(4).fill('Success'));
    await expectOneSecret();
  });

  it('completes by itself in reverse order', async () => {
    const { stderr } = await tryKubectl(['apply', '-f', '-'], { input: bundle.toReversed() });
    const applied = performance.now();
    await allReady();
    console.log(
      `In reverse order, all four were ready ${Math.round(performance.now() - applied)} ms after kubectl returned.`,
    );
    expect(stderr.match(/Warning: .* is Pending/g)).toHaveLength(3);
    await expectOneSecret();
  });

  it('is complete when helm install --wait returns', async (context) => {
    context.skip(await isHelm3(), 'Helm 3 does not wait for custom resources');
    const started = performance.now();
    await helm(['install', 'keys', chartOf(bundle), `--namespace=${namespace}`, '--wait', '--timeout=60s']);
    console.log(`helm install --wait took ${Math.round(performance.now() - started)} ms.`);
    expect(await states()).toEqual(Array(4).fill('Success'));
    await expectOneSecret();
  });

  it('gives the Pod of the example the key that the Secret holds', async () => {
    const example = readFileSync(join(ROOT, 'examples/key-exchange.yaml'), 'utf8').replace(
      /busybox:[\d.]+/,
      BUSYBOX_IMAGE,
    );
    await apply(example, `--namespace=${namespace}`);
    const printed = await waitFor('the Pod to print', () => podLogs(namespace, 'app'));
    expect(printed.trim()).toBe((await api.get('QuantumDerivedKey', namespace, 'session')).status.fingerprint);
  });

  it('carries the bytes 00 and FF whole, and takes empty strings for absent fields', async () => {
    const { status } = await api.create(keyPair('ledger', { mode: '' }, { namespace }));
    const publicKey = createPublicKey(status.publicKey);
    let made;
    do made = encapsulate(publicKey);
    while (!(made.sharedKey.includes(0x00) && made.sharedKey.includes(0xff)));

    const ciphertext = made.ciphertext.toString('base64').replace(/.{76}/g, '$&\n');
    await apply([
      { ...bundle[1], spec: { ...bundle[1].spec, ciphertext } },
      decapsulation(
        'receiver',
        { name: 'ledger', namespace: '' },
        { ciphertextRef: { name: 'sender' }, ciphertext: '' },
        { namespace },
      ),
      derivedKey('session', 'receiver', { salt: '', info: '00FF', deletionPolicy: '' }, { namespace }),
    ]);
    expect((await secretData(namespace, 'receiver')).shared_secret).toEqual(made.sharedKey);
    expect((await secretData(namespace, 'session')).key).toEqual(
      Buffer.from(hkdfSync('sha256', made.sharedKey, '', Buffer.from([0, 255]), 32)),
    );
  });
});

describe('kubectl', () => {
  it.each(['--server-side=false', '--server-side=true'])(
    'with %s writes nothing in a dry run or a diff, and shows no difference once the bundle is applied',
    async (side) => {
      const diff = () => tryKubectl(['diff', '-f', '-', side], { input: bundle });
      await apply(bundle, side, '--dry-run=server');
      expect((await diff()).code).toBe(1);
      expect(await api.list('Secret', namespace)).toEqual([]);

      await apply(bundle, side);
      const secrets = await api.list('Secret', namespace);
      await apply(bundle, side, '--dry-run=server');
      expect(await diff()).toMatchObject({ code: 0, stdout: '' });
      expect(await api.list('Secret', namespace)).toEqual(secrets);
    },
  );

  it('lists the category with its columns, and explains a field', async () => {
    await apply([
      ...bundle,
      { ...bundle[0], kind: 'QuantumCertificate', metadata: { namespace, name: 'web' }, spec: {} },
    ]);
    const table = await kubectl(['get', 'quantum', `--namespace=${namespace}`]);
    expect(table).toMatch(/\/ledger +Success +ML-KEM-768 +[0-9a-f]{10} +ledger /);
    expect(await kubectl(['get', 'qc', `--namespace=${namespace}`])).toMatch(
      /ALGORITHM +ISSUER +EXPIRES[^]+ML-DSA-65 +CN=web +\d{4}-/,
    );
    expect(await kubectl(['explain', 'qdk.spec.keyLength'])).toContain('The length of the key in bytes');
  });

  it('shows every problem in one refusal, which leaves no Secret', async () => {
    const input = keyPair(
      'ledger',
      { algorithm: 'ML-KEM-786', revision: 'two' },
      { namespace, labels: { team: 'a b' } },
    );
    const { stderr } = await tryKubectl(['apply', '-f', '-'], { input });
    expect(stderr).toMatch(/3 problems:\n {2}metadata.labels: .*\n {2}spec.algorithm: .*\n {2}spec.revision: /);
    expect(await api.list('Secret', namespace)).toEqual([]);
  });
});
