import { describe, expect, it, vi } from 'vitest';
import { cachePermissions } from '../../../webhook/cluster/permission-cache.ts';

const ann = { username: 'ann', uid: '1', groups: ['ops'], extra: { scope: ['all'] } };
const access = { verb: 'get', kind: 'Secret', namespace: 'a' };
const named = (name) => ({ ...access, name });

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
  ])('do not stretch to a question that differs in %j %j', async (user, right) => {
    const { ask, allows } = remembering(async () => false);
    ask.mockResolvedValueOnce(true);
    await allows(ann, access);
    expect(await allows({ ...ann, ...user }, { ...access, ...right })).toBe(false);
  });

  it('serve every name with one answer for the whole namespace, until that is revoked', async () => {
    const { ask, clock, allows } = remembering(async () => clock.time === 0);
    for (const name of ['one', 'two']) expect(await allows(ann, named(name))).toBe(true);
    expect(ask.mock.calls).toEqual([
      [ann, access],
      [ann, { ...access, verb: 'list' }],
    ]);
    clock.time = 5000;
    expect(await allows(ann, named('one'))).toBe(false);
  });

  it.each(['get', 'list'])('do not take %s without a name, alone, for a permission on every name', async (only) => {
    const { allows } = remembering(async (_user, { verb, name }) => verb === only && name === undefined);
    expect(await allows(ann, named('one'))).toBe(false);
  });

  it('ask by name for any verb but get', async () => {
    const { allows } = remembering(async (_user, { name }) => name === undefined);
    expect(await allows(ann, { ...named('one'), verb: 'update' })).toBe(false);
  });

  it('do not stretch a grant by name to another name, or to the namespace', async () => {
    const { allows } = remembering(async (_user, { name }) => name === 'one');
    const answers = [await allows(ann, named('one')), await allows(ann, named('two')), await allows(ann, access)];
    expect(answers).toEqual([true, false, false]);
  });

  it('ask only by name after a denial for the namespace, and still honour a grant for it at once', async () => {
    let isGranted = false;
    const { ask, allows } = remembering(async () => isGranted);
    expect(await allows(ann, named('one'))).toBe(false);
    isGranted = true;
    expect([await allows(ann, named('one')), await allows(ann, access)]).toEqual([true, true]);
    expect(ask.mock.calls.map(([, { name }]) => name)).toEqual([undefined, undefined, 'one', 'one', undefined]);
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
