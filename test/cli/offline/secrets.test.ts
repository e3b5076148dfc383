import { describe, expect, it } from 'vitest';
import { manifest, runFolder, secretManifest, snapshot } from '../../support/offline.ts';

describe('a Secret in the input', () => {
  it('is stored as exact bytes, with stringData over data', async () => {
    const folder = runFolder();
    await folder.run([secretManifest('s', { data: { raw: 'AP8=', text: 'b2xk' }, stringData: { text: 'Zürich' } })]);
    expect([...folder.read('secrets/s/raw')]).toEqual([0, 255]);
    expect(folder.read('secrets/s/text').toString()).toBe('Zürich');
  });

  it('loses the entries that a later manifest lacks', async () => {
    const folder = runFolder();
    await folder.run([secretManifest('s', { stringData: { a: '1', b: '2' } })]);
    await folder.run([secretManifest('s', { stringData: { b: '3' } })]);
    expect(snapshot(folder.path('secrets'))).toEqual({ 's/b': btoa('3') });
  });

  it('does not bring its data into its record through the annotation of kubectl apply', async () => {
    const folder = runFolder();
    const annotations = { 'kubectl.kubernetes.io/last-applied-configuration': '{"stringData":{"a":"hunter2"}}' };
    await folder.run([secretManifest('s', { metadata: { name: 's', annotations }, stringData: { a: 'hunter2' } })]);
    expect(JSON.stringify(folder.stored('Secret', 's'))).not.toContain('hunter2');
  });

  it.each([
    ['text under data', { data: { pin: '73519!' } }, /data\[pin\]: is not base64/],
    ['a number under stringData', { stringData: { pin: 73519 } }, /stringData\[pin\]: must be text/],
    ['too much data', { stringData: { pin: '73519'.repeat(300_000) } }, /a Secret holds 1048576/],
  ])('is refused for %s, without its value being shown', async (_, fields, expected) => {
    const { code, stderr } = await runFolder().run([secretManifest('s', fields)]);
    expect(code).toBe(1);
    expect(stderr).toMatch(expected);
    expect(stderr).not.toContain('73519');
  });

  it.each([
    ['a resource over a plain Secret', secretManifest('db', { stringData: { a: 'x' } }), manifest('qrn', 'db')],
    ['a plain Secret over a key', manifest('qrn', 'db'), secretManifest('db', { stringData: { random: 'x' } })],
    ['another type', secretManifest('db', {}), secretManifest('db', { type: 'example.com/other' })],
    [
      'new data over immutable data',
      secretManifest('db', { immutable: true }),
      secretManifest('db', { stringData: { a: 'x' } }),
    ],
  ])('refuses %s', async (_, first, second) => {
    const folder = runFolder();
    await folder.run([first]);
    const before = snapshot(folder.out);
    expect((await folder.run([second])).stdout).toContain('Refused');
    expect(snapshot(folder.out)).toEqual(before);
  });
});
