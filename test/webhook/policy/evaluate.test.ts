import { describe, expect, it } from 'vitest';
import { describeProblem } from '../../../shared/problems.ts';
import { evaluatePolicies } from '../../../webhook/policy/evaluate.ts';
import { NAMESPACE, cacheOf, namespace, policy, using } from './objects.ts';

const weak = using('ML-KEM-512');

async function refusals(subject, ...objects) {
  return (await evaluatePolicies(subject, NAMESPACE, cacheOf(...objects))).problems.map(({ message }) => message);
}

describe('a refusal', () => {
  it('lists every rule of every policy, and one algorithm that passes them all', async () => {
    const [levels, hybrids] = [policy({ minSecurityLevel: 5 }, 'levels'), policy({ requireHybrid: true }, 'hybrids')];
    expect(await refusals(weak, levels, hybrids)).toEqual([
      'breaks requireHybrid of QuantumPolicy "hybrids": ML-KEM-512 is not a hybrid. MLKEM1024-P384 would pass.',
      'breaks minSecurityLevel of QuantumPolicy "levels": ML-KEM-512 has security level 1, below 5. MLKEM1024-P384 would pass.',
    ]);
  });

  it('suggests an algorithm that draws no warning either', async () => {
    const trial = policy({ mode: 'warn', requireHybrid: true }, 'trial');
    expect(await refusals(weak, policy({ minSecurityLevel: 3 }), trial)).toEqual([
      expect.stringContaining('X-Wing would pass.'),
    ]);
  });

  it('falls back on an algorithm that is only warned about', async () => {
    const trial = policy({ mode: 'warn', requireHybrid: true }, 'trial');
    expect(await refusals(weak, policy({ compliance: 'cnsa2' }), trial)).toEqual([
      expect.stringContaining('No KEM passes every policy of this namespace, but ML-KEM-1024 would be admitted.'),
    ]);
  });

  it('says so when the policies together leave nothing', async () => {
    const hybrids = policy({ requireHybrid: true }, 'hybrids');
    expect(await refusals(using('X-Wing'), policy({ compliance: 'cnsa2' }), hybrids)).toEqual([
      expect.stringContaining('No KEM passes every policy of this namespace: see "kubectl get quantumpolicies".'),
    ]);
  });
});

describe('the scope of a policy', () => {
  const production = policy({ minSecurityLevel: 3, namespaceSelector: { matchLabels: { tier: 'production' } } });

  it('follows the labels of the namespace', async () => {
    expect(await refusals(weak, production, namespace(NAMESPACE, { tier: 'production' }))).toHaveLength(1);
    expect(await refusals(weak, production, namespace(NAMESPACE, { tier: 'test' }))).toEqual([]);
  });

  it('follows a change to the policy and its deletion', async () => {
    const cache = cacheOf(policy({ minSecurityLevel: 1 }));
    const count = async () => (await evaluatePolicies(weak, NAMESPACE, cache)).problems.length;
    expect(await count()).toBe(0);
    cache.put(policy({ minSecurityLevel: 3 }));
    expect(await count()).toBe(1);
    cache.remove({ kind: 'QuantumPolicy', namespace: '', name: 'strict' });
    expect(await count()).toBe(0);
  });

  it('fails the request when the labels cannot be had, and needs them only for a selector', async () => {
    const without = (...policies) => ({
      policies: () => policies,
      namespaceLabels: () => Promise.reject(new Error('no answer')),
    });
    await expect(evaluatePolicies(weak, NAMESPACE, without(production))).rejects.toThrow('no answer');
    expect((await evaluatePolicies(weak, NAMESPACE, without(policy({ minSecurityLevel: 3 })))).problems).toHaveLength(
      1,
    );
  });
});

describe('a stored policy that cannot be read', () => {
  const strong = using('ML-KEM-1024');

  it('refuses everything, and says how to mend it', async () => {
    expect(await refusals(strong, policy({ compliance: 'cnsa3' }))).toEqual([
      'is covered by QuantumPolicy "strict", which cannot be read. Have it corrected with "kubectl edit quantumpolicy strict". Its spec.compliance: "cnsa3" is not allowed. Use one of fips, cnsa2.',
    ]);
  });

  it.each([
    ['a rule of a later version', { maxKeyAge: 30 }],
    ['an unknown mode', { mode: 'dry' }],
    ['a broken selector', { namespaceSelector: { matchExpressions: [{ key: 'a', operator: 'Near' }] } }],
    ['a spec that is no map', 'strict'],
  ])('refuses when it has %s', async (_, spec) => {
    expect(await refusals(strong, policy(spec))).toEqual([expect.stringContaining('cannot be read')]);
  });

  it('keeps to its selector and its mode, where those can be read', async () => {
    const elsewhere = policy({ compliance: 'cnsa3', namespaceSelector: { matchLabels: { a: 'b' } } }, 'elsewhere');
    const trial = policy({ compliance: 'cnsa3', mode: 'warn' }, 'trial');
    const { problems, warnings } = await evaluatePolicies(strong, NAMESPACE, cacheOf(elsewhere, trial));
    expect({ problems, warnings: warnings.map(describeProblem) }).toMatchObject({
      problems: [],
      warnings: [expect.stringContaining('"trial", which cannot be read')],
    });
  });
});
