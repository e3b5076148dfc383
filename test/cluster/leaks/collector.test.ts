import { createHash, randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { afterwards, api, freshNamespace, podManifest, productImages, startPod, waitFor } from '../support/index.ts';
import { startCollector } from './collector.ts';
import { PRIVATE_FILE } from './evidence.ts';
import { searchForLeaks } from './search.ts';

test('a private entry is found in an event and in a log, even after its Secret is gone', async () => {
  const namespace = await freshNamespace();
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-planted-'));
  afterwards(() => rmSync(folder, { recursive: true }));
  const planted = randomBytes(32);
  // The run's own collector knows our Secrets by another label, so this leak does not fail the run.
  const collector = startCollector(folder, { ownerLabel: 'planted' });
  afterwards(collector.stop);

  const metadata = { namespace, name: 'planted' };
  const data = { key: planted.toString('base64') };
  await api.create({ kind: 'Secret', metadata: { ...metadata, labels: { planted: 'true' } }, data });
  await waitFor('the Secret to be seen', () => readFileSync(join(folder, PRIVATE_FILE), 'utf8').includes(data.key));
  await api.remove('Secret', namespace, 'planted');

  const involvedObject = { kind: 'Secret', ...metadata };
  await api.create({ kind: 'Event', metadata, involvedObject, message: `The key is ${planted.toString('hex')}.` });
  // The Pod's own manifest holds the bytes only as numbers.
  const script = `console.log(Buffer.from([${planted.join()}]).toString('base64')); setInterval(() => {}, 1000)`;
  const container = { image: productImages().sidecar, command: ['node', '-e', script] };
  await startPod(podManifest(namespace, 'talker', { container }));

  const value = `key of Secret ${namespace}/planted`;
  const leaks = await waitFor('both leaks', async () => {
    const { leaks } = await searchForLeaks(folder);
    return leaks.length >= 2 && leaks;
  });
  expect(leaks).toEqual([
    { value, sort: 'events', source: `Event ${namespace}/planted` },
    { value, sort: 'logs', source: `${namespace}/talker app` },
  ]);
});

test("a sealed value is found in its Secret's own metadata, as it is or as a digest, whatever its name", async () => {
  const namespace = await freshNamespace();
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-planted-'));
  afterwards(() => rmSync(folder, { recursive: true }));
  const collector = startCollector(folder, { ownerLabel: 'planted' });
  afterwards(collector.stop);

  const planted = randomBytes(16).toString('hex');
  const annotations = { copy: planted, digest: createHash('sha256').update(planted).digest('base64url') };
  const metadata = { namespace, name: 'planted', labels: { planted: 'QuantumSealedSecret' }, annotations };
  await api.create({ kind: 'Secret', metadata, stringData: { public: planted } });

  const value = `public of Secret ${namespace}/planted`;
  const leaks = await waitFor('both leaks', async () => {
    const { leaks } = await searchForLeaks(folder);
    return leaks.length >= 2 && leaks;
  });
  expect(leaks.map((leak) => leak.value)).toEqual([value, `the digest of ${value}`]);
});
