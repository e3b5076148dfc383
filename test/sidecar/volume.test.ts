import { once } from 'node:events';
import { mkdirSync, readdirSync, realpathSync, readFileSync, statSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { KeyVolume } from '../../sidecar/volume.ts';
import { temporaryFolder } from '../support/sidecar.ts';

const pair = (text) => ({ crt: Buffer.from(`crt ${text}`), key: Buffer.from(`key ${text}`) });

it('lets a reader that followed the link before a swap finish with a matching pair', () => {
  const volume = new KeyVolume(temporaryFolder());
  volume.swap('web', pair('old'), 0o444);
  const resolved = realpathSync(volume.pathOf('web/..data'));
  volume.swap('web', pair('new'), 0o444);
  expect(readFileSync(join(resolved, 'key'), 'utf8')).toBe('key old');
  expect(String(volume.read('web/key'))).toBe('key new');
});

it('fires a watch on a file at each swap, when the new files are in place', async () => {
  const volume = new KeyVolume(temporaryFolder());
  volume.swap('web', pair('a'), 0o440);
  for (const text of ['b', 'c', 'b']) {
    const resolved = realpathSync(volume.pathOf('web/crt'));
    const watcher = watch(volume.pathOf('web/crt'));
    volume.swap('web', pair(text), 0o440);
    await once(watcher, 'change');
    watcher.close();
    expect([String(volume.read('web/crt')), statSync(resolved).mode & 0o777]).toEqual([`crt ${text}`, 0o440]);
  }
});

it('keeps two generations at most, and can go back to an earlier one', () => {
  const volume = new KeyVolume(temporaryFolder());
  const generations = ['a', 'b', 'c', 'b'].map((text) => volume.swap('web', pair(text), 0o444));
  expect(volume.list('web').sort()).toEqual(['..data', 'crt', 'key', generations[2], generations[3]].sort());
  expect(String(volume.read('web/crt'))).toBe('crt b');
});

it('names nothing after the contents, which a container that cannot read the files could test guesses against', () => {
  const [first, second] = [temporaryFolder(), temporaryFolder()].map((root) => new KeyVolume(root));
  expect(first.swap('web', pair('a'), 0o400)).not.toBe(second.swap('web', pair('a'), 0o400));
});

it('keeps its generation through a restart, until a file is changed, added or removed', () => {
  const root = temporaryFolder();
  const { crt, key } = pair('a');
  const contents = [{ crt, key }, { key, crt }, { crt }, { key: crt }, { key }, { crt, key }];
  const generations = contents.map((files) => new KeyVolume(root).swap('web', files, 0o400));
  expect(generations.map((generation) => generations.indexOf(generation))).toEqual([0, 0, 2, 3, 4, 5]);
});

it('shows nothing of a folder whose writing failed', () => {
  const volume = new KeyVolume(temporaryFolder());
  expect(() => volume.create('web', { ...pair('a'), 'no/such': Buffer.alloc(1) }, 0o444)).toThrow('ENOENT');
  expect([volume.list(''), volume.list('.state')]).toEqual([['.state'], []]);
});

it('clears what a killed sidecar was writing', () => {
  const root = temporaryFolder();
  mkdirSync(join(root, '.state/staging'), { recursive: true });
  writeFileSync(join(root, '.state/staging/half'), 'ke');
  new KeyVolume(root).create('web', pair('a'), 0o444);
  expect(readdirSync(join(root, 'web'))).toEqual(['crt', 'key']);
});
