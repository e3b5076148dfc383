import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/offline.ts';
import { api, freshNamespace, kubectl, qubessec, secretData, tryQubessec, waitFor } from '../support/index.ts';
import { create } from './support.ts';

test('seal, apply, reseal after a rotation, and unseal from a backup', async () => {
  const [keys, shop] = await Promise.all([freshNamespace(), freshNamespace()]);
  const [file, backup] = ['db.yaml', 'backup.yaml'].map((name) => join(scratchFolder(), name));
  const passwordInCluster = async () => (await secretData(shop, 'db')).password.toString();
  await create(keys, 'qkkp', 'sealing', { sealing: true });
  await create(keys, 'qkkp', 'ordinary', {});

  const input = await kubectl(
    'create secret generic db --from-literal=password=first-word --dry-run=client -o yaml'.split(' '),
  );
  const seal = (name) => ['seal', '-f', '-', '-n', shop, '-k', `qkkp/${keys}/${name}`];
  expect((await tryQubessec(seal('ordinary'), { input })).stderr).toContain('is not a sealing key');
  writeFileSync(file, `# The database\n${await qubessec(seal('sealing'), { input })}`);
  await kubectl(['apply', '-f', file]);
  expect(await passwordInCluster()).toBe('first-word');

  const rotation = { metadata: { name: 'sealing', namespace: keys }, spec: { sealing: true, revision: 2 } };
  const { status } = await api.apply({ kind: 'QuantumKEMKeyPair', ...rotation });
  const before = readFileSync(file, 'utf8');
  expect(JSON.parse(await qubessec(['reseal', '-f', file, '-o', 'json']))).toMatchObject([
    { resealed: 1, fingerprint: status.fingerprint },
  ]);
  await qubessec(['seal', '--merge-into', file, '--from-file', 'user=-'], { input: 'shop-user' });
  expect(readFileSync(file, 'utf8')).toMatch(/^# The database\n/);
  const applied = JSON.parse(await kubectl(['apply', '-f', file, '-o', 'json']));
  expect(applied.status.dependsOn).toMatchObject([{ revisionID: status.revisionID }]);
  await waitFor('the edit to reach the Secret', async () => (await secretData(shop, 'db')).user);
  expect(await passwordInCluster()).toBe('first-word');

  writeFileSync(backup, await kubectl(['get', 'secret', 'sealing', '-n', keys, '-o', 'yaml']));
  const unseal = ['unseal', '-f', '-', '-k', backup, '--entry', 'password', '--kubeconfig', '/dev/null'];
  for (const input of [before, readFileSync(file, 'utf8')])
    expect(await qubessec(unseal, { input })).toBe('first-word');
});
