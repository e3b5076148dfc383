import { X509Certificate, createPrivateKey } from 'node:crypto';
import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { annotatedPod, manifest, runFolder } from '../../support/offline.ts';

const ca = (spec, identity) => manifest('qc', 'ca', { identity: { trustDomain: 'example.org', ...identity }, ...spec });
const web = annotatedPod('web', { identity: 'ca' });

it('gives a Pod its identity, keeps it through a second run, and follows a rotation', async () => {
  const folder = runFolder();
  const leaf = () => new X509Certificate(folder.read('pods/web/ca/tls.crt'));
  const { stdout } = await folder.run([web, ca()]);
  const first = leaf();
  expect(first.subjectAltName).toBe('URI:spiffe://example.org/ns/default/sa/default');
  expect(first.checkPrivateKey(createPrivateKey(folder.read('pods/web/ca/tls.key')))).toBe(true);
  expect(stdout.match(/pods\/web\/\S+/g)).toEqual(
    ['ca.crt', 'tls.crt', 'tls.key'].map((name) => `pods/web/ca/${name}`),
  );

  await folder.run([web, ca()]);
  expect(leaf().serialNumber).toBe(first.serialNumber);
  await folder.run([web, ca({ revision: 2 })]);
  expect(leaf().verify(new X509Certificate(folder.read('secrets/ca/tls.crt')).publicKey)).toBe(true);
});

it('makes the files again when one was deleted', async () => {
  const folder = runFolder();
  await folder.run([web, ca()]);
  rmSync(folder.path('pods/web/ca/tls.key'));
  await folder.run([web, ca()]);
  const leaf = new X509Certificate(folder.read('pods/web/ca/tls.crt'));
  expect(leaf.checkPrivateKey(createPrivateKey(folder.read('pods/web/ca/tls.key')))).toBe(true);
});

it('reports a Pod that the CA has stopped selecting, and leaves its files', async () => {
  const folder = runFolder();
  await folder.run([web, ca()]);
  const key = folder.read('pods/web/ca/tls.key');
  const { code, stderr } = await folder.run([web, ca({}, { namespaceSelector: { matchLabels: { mesh: 'on' } } })]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('does not select namespace "default"')]);
  expect(folder.read('pods/web/ca/tls.key')).toEqual(key);
});
