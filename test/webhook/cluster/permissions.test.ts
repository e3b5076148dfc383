import { describe, expect, it, vi } from 'vitest';
import { cachePermissions } from '../../../webhook/cluster/api-cluster.ts';

const ann = { username: 'ann', uid: '1', groups: ['ops'], extra: { scope: ['all'] } };
const access = { verb: 'get', kind: 'Secret', namespace: 'a', name: 'key' };

function remembering(answer) {
  const clock = { time: 0 };
  const ask = vi.fn(answer);
  return { ask, clock, allows: cachePermissions(ask, () => clock.time) };
}

describe('remembered permissions', () => {
  it('honour a revocation after five seconds, however often they were used', async () => {
    const { ask, clock, allows } = remembering(async () => clock.time === 0);
    for (clock.time of [0, 1, 4999]) expect(await allows(ann, access)).toBe(true);
    expect(ask).toHaveBeenCalledOnce();
    clock.time = 5000;
    expect(await allows(ann, access)).toBe(false);
  });

  it('honour a grant at once', async () => {
    const { ask, allows } = remembering(async () => true);
    ask.mockResolvedValueOnce(false);
    expect([await allows(ann, access), await allows(ann, access)]).toEqual([false, true]);
  });

  it('share one call, and its failure, among questions that overlap', async () => {
    const { ask, allows } = remembering(async () => true);
    ask.mockRejectedValueOnce(new Error('down'));
    const answers = await Promise.allSettled([allows(ann, access), allows({ ...ann }, { ...access })]);
    expect(answers.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
    expect(await allows(ann, access)).toBe(true);
    expect(ask).toHaveBeenCalledTimes(2);
  });

  it.each([
    [{ username: 'bob' }, {}],
    [{ uid: '2' }, {}],
    [{ groups: [] }, {}],
    [{ extra: { scope: ['read'] } }, {}],
    [{}, { verb: 'use' }],
    [{}, { kind: 'Pod' }],
    [{}, { namespace: 'b' }],
    [{}, { name: undefined }],
  ])('do not stretch to a question that differs in %j %j', async (user, right) => {
    const { ask, allows } = remembering(async () => false);
    ask.mockResolvedValueOnce(true);
    await allows(ann, access);
    expect(await allows({ ...ann, ...user }, { ...access, ...right })).toBe(false);
  });

  it('forget the oldest when there are too many', async () => {
    const { ask, allows } = remembering(async () => true);
    const user = (number) => ({ username: String(number).padEnd(100_000) });
    for (let number = 0; number < 50; number++) await allows(user(number), access);
    await allows(user(49), access);
    expect(ask).toHaveBeenCalledTimes(50);
    await allows(user(0), access);
    expect(ask).toHaveBeenCalledTimes(51);
  });
});
