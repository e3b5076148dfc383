import { rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { annotatedPod, manifest, runFolder, snapshot } from '../../support/offline.ts';

const keyPair = (revision = 1) => manifest('qkkp', 'ledger', { algorithm: 'ML-KEM-768', revision });
const client = (annotations, image) => annotatedPod('client', { encapsulate: 'ledger', ...annotations }, image);

describe('a Pod that is run offline', () => {
  it('writes a ciphertext that gives its key again', async () => {
    const folder = runFolder();
    await folder.run([keyPair(), client()]);
    const ciphertext = folder.read('pods/client/ledger/ciphertext').toString('hex');
    await folder.run([
      manifest('qds', 'shared', { privateKeyRef: { name: 'ledger' }, ciphertext }),
      manifest('qdk', 'key', { sharedSecretRef: { name: 'shared' } }),
    ]);
    expect(folder.read('secrets/key/key')).toEqual(folder.read('pods/client/ledger/key'));
  });

  it('keeps its key through a new image, another key beside it, and a rotation of the key pair', async () => {
    const folder = runFolder();
    await folder.run([keyPair(), client()]);
    const key = folder.read('pods/client/ledger/key');
    const changed = client({ 'encapsulate.second': 'ledger' }, 'app:2');
    await folder.run([changed]);
    await folder.run([keyPair(2), changed]);

    expect(folder.read('pods/client/ledger/key')).toEqual(key);
    expect(folder.read('pods/client/second/key')).not.toEqual(key);
  });

  it('gets a new key when it asks for another, and when its folder was deleted', async () => {
    const folder = runFolder();
    await folder.run([keyPair(), client()]);
    await folder.run([client({ 'key-length': '64' })]);
    const key = folder.read('pods/client/ledger/key');
    rmSync(folder.path('pods/client'), { recursive: true });
    await folder.run([client({ 'key-length': '64' })]);

    expect(key).toHaveLength(64);
    expect(folder.read('pods/client/ledger/key')).not.toEqual(key);
  });

  it('follows a rotated certificate', async () => {
    const folder = runFolder();
    const input = (revision) => [manifest('qc', 'web', { revision }), annotatedPod('web', { certificate: 'web' })];
    await folder.run(input(1));
    const first = folder.read('pods/web/web/tls.crt');
    await folder.run(input(2));

    expect(folder.read('pods/web/web/tls.crt')).toEqual(folder.read('secrets/web/tls.crt'));
    expect(folder.read('pods/web/web/tls.crt')).not.toEqual(first);
  });

  it('shares a key with a peer that comes later in the input, and again after that peer has changed', async () => {
    const folder = runFolder();
    const server = annotatedPod('server', { decapsulate: 'ledger', peers: 'true' });
    const keys = () =>
      ['client/ledger/key', 'server/ledger/peers/default/client/key'].map((file) => folder.read(`pods/${file}`));
    expect(await folder.run([server, client({ publish: 'true' }), keyPair()])).toMatchObject({ code: 0, stderr: '' });
    const [own, peers] = keys();
    expect(peers).toEqual(own);

    const before = snapshot(folder.out);
    await folder.run([server, client({ publish: 'true' })]);
    expect(snapshot(folder.out)).toEqual(before);

    await folder.run([server, client({ publish: 'true', 'file-mode': '0644' })]);
    expect(keys()[1]).toEqual(keys()[0]);
    expect(keys()[0]).not.toEqual(own);
  });

  it('is refused at the line of an annotation that names nothing', async () => {
    const { code, stderr } = await runFolder().run([client()]);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /^<stdin>:6: error: Pod "client": .*"ledger".* does not exist\. Add what is missing to the input\.$/m,
    );
  });
});
