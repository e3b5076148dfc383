import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { RESOURCE_KINDS } from '../../../shared/api/group.ts';
import { qubessec } from '../../support/command.ts';
import { manifest, runFolder, snapshot } from '../../support/offline.ts';

const FIXTURE = join(import.meta.dirname, '../../fixtures/run-folder-v1');
const INPUT = readFileSync(join(FIXTURE, 'input.yaml'), 'utf8');

/** A copy of the fixture, run on the day when it was made, so that its certificates never expire. */
function frozenFolder() {
  const folder = runFolder();
  cpSync(join(FIXTURE, 'folder'), folder.out, { recursive: true });
  const made = Date.parse(folder.stored('QuantumCertificate', 'web').metadata.creationTimestamp);
  const now = () => new Date(made + 3_600_000);
  const run = (stdin) => qubessec(['run', '-f', '-', '--out', folder.out], { stdin, now });
  return { ...folder, run };
}

const FIRST_KINDS = RESOURCE_KINDS.filter((kind) => kind !== 'QuantumSealedSecret');

function statusesIn(folder) {
  return FIRST_KINDS.map((kind) => {
    const names = readdirSync(folder.path('resources', kind.toLowerCase())).map((file) => file.replace(/\.json$/, ''));
    return names.map((name) => folder.stored(kind, name).status);
  });
}

describe('a folder that the first version made', () => {
  it('opens with the same keys and statuses, of every kind', async () => {
    const folder = frozenFolder();
    const keys = () => ['secrets', 'pods'].map((area) => snapshot(folder.path(area)));
    const before = { keys: keys(), statuses: statusesIn(folder) };

    expect(await folder.run(INPUT)).toMatchObject({ code: 0, stderr: '' });
    expect(keys()).toEqual(before.keys);
    // A later version may add fields to a status.
    expect(statusesIn(folder)).toMatchObject(before.statuses);
  });

  it('still gives the same key from a ciphertext for the earlier revision', async () => {
    const folder = frozenFolder();
    const specOf = (kind, name) => folder.stored(kind, name).spec;
    const items = [
      manifest('qds', 'again', specOf('QuantumDecapsulateSecret', 'receiver')),
      manifest('qdk', 'fresh', { ...specOf('QuantumDerivedKey', 'session'), sharedSecretRef: { name: 'again' } }),
    ];
    await folder.run(JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));

    expect(folder.stored('QuantumEncapsulateSecret', 'sender').status.dependsOn[0].revisionID).toMatch(/^1-/);
    expect(folder.read('secrets/fresh/key')).toEqual(folder.read('secrets/session/key'));
  });

  it('can be rolled back to that revision', async () => {
    const folder = frozenFolder();
    const kept = readdirSync(folder.path('secrets/rotated')).find((name) => name.endsWith('.private_key'));
    const earlier = folder.read(`secrets/rotated/${kept}`);

    expect((await folder.run(INPUT.replace('revision: 2', 'revision: 1'))).code).toBe(0);
    expect(folder.read('secrets/rotated/private_key')).toEqual(earlier);
  });
});
