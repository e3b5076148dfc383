import { expect, it } from 'vitest';
import { pages } from '../../../shared/kubernetes/list-watch.ts';

const MIB = 1024 * 1024;

/** Lists objects of these sizes. Gives their names, and how much of each response was read. */
async function list(sizes) {
  const items = sizes.map((size, index) => ({ metadata: { name: String(index) }, spec: 'a'.repeat(size) }));
  const read = [];
  async function* fetch(path) {
    const query = new URLSearchParams(path.split('?')[1]);
    const start = Number(query.get('continue'));
    const end = start + Number(query.get('limit'));
    const body = JSON.stringify({
      metadata: { continue: end < items.length ? String(end) : undefined },
      items: items.slice(start, end),
    });
    read.push(0);
    for (let at = 0; at < body.length; at += MIB) {
      read[read.length - 1] = Math.min(at + MIB, body.length);
      yield body.slice(at, at + MIB);
    }
  }
  const names = [];
  for await (const page of pages(fetch, { path: '/things' }, new AbortController().signal)) {
    names.push(...page.items.map(({ metadata }) => metadata.name));
  }
  expect(names).toEqual(sizes.map((_, index) => String(index)));
  return read;
}

it('lists small objects 250 to a page', async () => {
  expect(await list(Array(1000).fill(10))).toHaveLength(4);
});

it('holds only a few large objects at once, and goes back to full pages after them', async () => {
  const read = await list([...Array(20).fill(1.5 * MIB), ...Array(1000).fill(10)]);
  expect(Math.max(...read)).toBeLessThan(10 * MIB);
  expect(read.length).toBeLessThan(20);
});

it('takes one object of any size', async () => {
  expect(Math.max(...(await list([10, 12 * MIB, 10])))).toBeGreaterThan(12 * MIB);
});
