import { describe, expect, it } from 'vitest';
import { parseManifests } from '../../../cli/manifests/manifest.ts';
import { formatManifests } from '../../../cli/manifests/write.ts';
import { UNQUOTED_WORDS } from '../../support/unquoted-words.ts';
import { kubectl } from '../support/index.ts';

const THING = { apiVersion: 'example.com/v1', kind: 'Thing', metadata: { name: 'a' } };

async function specByKubectl(input) {
  return JSON.parse(await kubectl(['label', '--local', '-f', '-', 'a=b', '-o', 'json'], { input })).spec;
}

describe('kubectl', () => {
  it('reads unquoted words, anchors and merges as the offline commands do', async () => {
    const merges = [
      '&b {p: 1, q: 2}',
      '&c {p: 9, r: 3}',
      '{<<: *b, p: 5}',
      '{p: 5, <<: *b}',
      '{<<: [*b, *c]}',
      '{on: 1, 0x10: 2}',
    ];
    const values = [...UNQUOTED_WORDS.map(([word]) => word), ...merges];
    const text = `${formatManifests([THING])}spec:\n${values.map((value) => `- ${value}\n`).join('')}`;
    expect(await specByKubectl(text)).toEqual(parseManifests('', Buffer.from(text))[0].object.spec);
  });

  it('reads as text each word that the offline commands write as text', async () => {
    const spec = UNQUOTED_WORDS.map(([word]) => word);
    expect(await specByKubectl(formatManifests([{ ...THING, spec }]))).toEqual(spec);
  });
});
