import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { policySchema } from '../../../shared/api/policy.ts';
import { describeProblem, describeWarning } from '../../../shared/problems.ts';
import { admitPolicy, validatePolicy } from '../../../webhook/policy-admission.ts';
import { cacheOf, passing, policy } from './objects.ts';

const services = { cache: cacheOf(), now: () => new Date(0) };

async function admit(spec) {
  const verdict = await admitPolicy({ object: policy(spec) }, services);
  return { ...verdict, warnings: verdict.warnings.map(describeWarning) };
}

describe('a policy is refused', () => {
  it.each([
    [{ allowedAlgorithms: ['ML-KEM-769'] }, '[0]: "ML-KEM-769" is not a known algorithm. Did you mean ML-KEM-768?'],
    [{ allowedAlgorithms: ['RSA'] }, '"RSA" is not a known algorithm. Run "qubessec algorithms" for the names.'],
    [{ allowedAlgorithms: [] }, 'spec.allowedAlgorithms: must have at least 1'],
    [{ allowedAlgorithms: ['HKDF-SHA256'] }, 'can satisfy allowedAlgorithms. Add one to the list.'],
    [{ compliance: 'cnsa2', requireHybrid: true }, 'can satisfy compliance and requireHybrid.'],
    [{ allowedAlgorithms: ['Kyber512'], minSecurityLevel: 3 }, 'can satisfy allowedAlgorithms and minSecurityLevel.'],
    [{ minSecurityLevel: 2 }, 'spec.minSecurityLevel: 2 is not allowed. Use one of 1, 3, 5.'],
    [{ minKeyLength: 20_000 }, 'spec.minKeyLength: 20000 is out of range. Use at most 16320.'],
    [{ maxCertificateDays: 0 }, 'spec.maxCertificateDays: 0 is out of range.'],
    [{ allowedDNSNames: ['10.0.0.1'] }, '"10.0.0.1" is not a DNS name.'],
    [{ allowedDNSNames: ['a.*.example.com'] }, '"a.*.example.com" has a misplaced wildcard.'],
    [{ allowedDNSNames: ['*.*.example.com'] }, '"*.*.example.com" is not a DNS name.'],
    [{ allowedDNSNames: ['*'] }, '"*" has a misplaced wildcard.'],
    [{ requireHybird: true }, 'Did you mean requireHybrid?'],
  ])('for %j, on both paths', async (spec, complaint) => {
    const { problems } = await admit(spec);
    expect(problems.map(describeProblem)).toEqual([expect.stringContaining(complaint)]);
    expect(validatePolicy({ object: policy(spec) }).problems).toEqual(problems);
  });

  it('never for a change that leaves its spec alone', async () => {
    const oldObject = policy({ compliance: 'cnsa3' });
    const request = { oldObject, object: { ...oldObject, metadata: { name: 'strict', labels: { a: 'b' } } } };
    expect(await admitPolicy(request, services)).toEqual({ problems: [], warnings: [] });
    expect(validatePolicy(request).problems).toEqual([]);
    expect(validatePolicy({ oldObject, object: policy({ compliance: 'cnsa4' }) }).problems).toHaveLength(1);
  });

  it('with problems that name a field, never with a crash, whatever its spec holds', () => {
    const expression = fc.record({
      key: fc.string(),
      operator: fc.constantFrom('In', 'Exists'),
      values: fc.jsonValue(),
    });
    const value = fc.oneof(
      fc.jsonValue(),
      fc.array(fc.oneof(fc.string({ unit: 'binary' }), fc.domain())),
      fc.record({ matchLabels: fc.jsonValue(), matchExpressions: fc.array(expression) }),
    );
    const spec = fc.dictionary(fc.constantFrom(...Object.keys(policySchema.shape)), value, { maxKeys: 3 });
    const property = fc.property(fc.oneof(spec, fc.jsonValue()), (given) => {
      const { problems } = validatePolicy({ object: policy(given) });
      expect(problems.filter(({ field }) => !field.startsWith('spec'))).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

it.each([
  [{ allowedAlgorithms: ['X-Wing'] }, 'no signature algorithm passes this policy'],
  [
    { compliance: 'fips', allowedAlgorithms: ['X-Wing', 'ML-DSA-65', 'Falcon512'] },
    'compliance still forbids a listed algorithm',
  ],
  [{ minKeyLength: 256 }, 'counts bytes, not bits'],
])('admits %j with a warning', async (spec, warning) => {
  expect(await admit(spec)).toEqual({ problems: [], warnings: [expect.stringContaining(warning)] });
});

it.each([
  ['fips', ['ML-KEM-1024', 'X-Wing', 'MLDSA44-Ed25519']],
  ['cnsa2', ['ML-KEM-1024']],
  ['hybrid', ['X-Wing']],
])('admits the example %s, which allows %j', async (name, allowed) => {
  const { spec } = parse(readFileSync(new URL(`../../../examples/policies/${name}.yaml`, import.meta.url), 'utf8'));
  expect(await admit(spec)).toEqual({ problems: [], warnings: [] });
  expect(await passing(['ML-KEM-1024', 'X-Wing', 'MLDSA44-Ed25519', 'Falcon1024'], spec)).toEqual(allowed);
});
