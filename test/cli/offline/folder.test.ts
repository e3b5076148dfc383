import { existsSync, mkdirSync, renameSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { commit } from '../../../cli/offline/journal.ts';
import { manifest, runFolder, snapshot } from '../../support/offline.ts';

const seed = (revision) => manifest('qrn', 'seed', { revision });

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

describe('runs at the same time', () => {
  it('all keep their keys, and agree on the key that they share', async () => {
    const folder = runFolder();
    const names = ['a', 'b', 'c', 'd'];
    const keyPair = (name) => manifest('qkkp', name, { algorithm: 'ML-KEM-512' });
    const runs = await Promise.all(names.map((name) => folder.run([keyPair(name), keyPair('common')], '-o', 'json')));

    const reported = runs.flatMap(({ stdout }) => JSON.parse(stdout).results);
    expect(reported).toHaveLength(8);
    for (const { kind, name, fingerprint } of reported) {
      expect(folder.stored(kind, name).status.fingerprint).toBe(fingerprint);
    }
  });
});

describe('after a run that died', () => {
  /** A folder at revision 1 that holds the committed journal of a rotation, and what it should come to. */
  async function interruptedRotation() {
    const [folder, rotated] = [runFolder(), runFolder()];
    await folder.run([seed(1)]);
    await rotated.run([seed(1)]);
    await rotated.run([seed(2)]);
    const goal = snapshot(rotated.out);
    const writes = new Map(Object.entries(goal).map(([path, text]) => [path, Buffer.from(text, 'base64')]));
    await commit(folder.out, { writes, removals: [] });
    return { folder, goal };
  }

  it.each([0, 1, 2, 3, 4])('finishes a committed change of which %i files were in place', async (done) => {
    const { folder, goal } = await interruptedRotation();
    for (const path of Object.keys(goal).slice(0, done)) {
      renameSync(join(folder.out, '.journal/write', path), join(folder.out, path));
    }
    expect((await folder.run([seed(2)])).code).toBe(0);
    expect(snapshot(folder.out)).toEqual(goal);
  });

  it('discards a change that was not committed, and takes over the lock', async () => {
    const folder = runFolder();
    await folder.run([seed(1)]);
    const before = snapshot(folder.out);
    write(join(folder.out, '.draft/write/default/secrets/seed/random'), 'half');
    mkdirSync(join(folder.out, '.lock'));
    utimesSync(join(folder.out, '.lock'), new Date(0), new Date(0));

    expect((await folder.run([seed(1)])).code).toBe(0);
    expect(snapshot(folder.out)).toEqual(before);
  });
});

describe('the folder', () => {
  it('holds an object with the longest name', async () => {
    const folder = runFolder();
    const objects = ['a', 'b'].map((last) => manifest('qrn', `${'n'.repeat(252)}${last}`));
    expect((await folder.run(objects)).code).toBe(0);
    const before = snapshot(folder.out);
    await folder.run(objects);

    expect(Object.keys(before)).toHaveLength(6);
    expect(snapshot(folder.out)).toEqual(before);
  });

  it('keeps files that are not ours, and lets no resource overwrite them', async () => {
    const folder = runFolder();
    const paths = [
      'notes.txt',
      'secrets/seed/random',
      'secrets/a b/c',
      'resources/secret/.DS_Store',
      'resources/x/y.json',
    ];
    for (const path of paths) write(folder.path(path), 'mine');
    const { stdout } = await folder.run([seed(1), manifest('qrn', 'other')]);

    expect(stdout).toMatch(/seed +Refused\n.*other +Success/);
    for (const path of paths) expect(folder.read(path).toString()).toBe('mine');
  });

  it('is left alone when a record in it is damaged', async () => {
    const folder = runFolder();
    await folder.run([seed(1)]);
    write(folder.path('resources/secret/seed.json'), '{"kind": "Sec');
    const { code, stderr } = await folder.run([manifest('qrn', 'other')]);

    expect({ code, wrote: existsSync(folder.path('secrets/other')) }).toEqual({ code: 1, wrote: false });
    expect(stderr).toContain('default/resources/secret/seed.json');
  });

  it.each(['', 'secrets/seed'])('is not written through a link at default/%s', async (path) => {
    const [folder, elsewhere] = [runFolder(), runFolder()];
    await elsewhere.run([seed(1)]);
    const before = snapshot(elsewhere.out);
    mkdirSync(dirname(folder.path(path)), { recursive: true });
    symlinkSync(elsewhere.path(path), folder.path(path));

    expect((await folder.run([seed(1)])).stderr).toContain('is a link');
    expect(snapshot(elsewhere.out)).toEqual(before);
  });

  it('cannot be a file', async () => {
    const folder = runFolder();
    write(folder.out, 'mine');
    expect((await folder.run([seed(1)])).stderr).toMatch(/^error: Cannot use the folder .*not a directory/);
  });
});
