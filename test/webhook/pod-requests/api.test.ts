import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isBlocked } from '../../../webhook/admission/findings.ts';
import { parsePodRequest, podRequestDefinition } from '../../../webhook/pod-requests/api.ts';

const RUNS = { seed: 20_260_118, numRuns: 1000 };
const TOKEN = 'header.claims-that-must-stay-private.signature';

const name = fc.stringMatching(/^[a-z]([a-z0-9-]{0,10}[a-z0-9])?$/);
const identity = fc.record({ caRef: fc.record({ namespace: name, name }), dnsNames: fc.array(name, { maxLength: 4 }) });
const valid = fc
  .tuple(
    fc.record({ token: fc.constant(TOKEN), publicKey: fc.string({ minLength: 1 }), etag: fc.string({ minLength: 1 }) }),
    fc.oneof(fc.record({ identity }), fc.record({ sealedSecret: fc.record({ name }) })),
  )
  .map(([common, target]) => ({ ...common, ...target }));

const FIELDS = ['version', 'token', 'publicKey', 'etag', 'identity', 'sealedSecret', 'unknown', '__proto__'];
const anything = fc.oneof(fc.jsonValue(), identity, fc.record({ caRef: fc.jsonValue(), dnsNames: fc.jsonValue() }));
const damaged = fc
  .tuple(valid, fc.dictionary(fc.constantFrom(...FIELDS), anything, { minKeys: 1, maxKeys: 3 }))
  .map(([spec, changes]) => ({ version: 1, ...spec, ...changes }));

it('reads back every valid request', () => {
  fc.assert(
    fc.property(valid, (spec) => void expect(parsePodRequest({ version: 1, ...spec })).toEqual(spec)),
    RUNS,
  );
});

it('gives any other JSON either one target or a refusal with a reason, and never quotes the token', () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), damaged), (input) => {
      const parsed = parsePodRequest(input);
      outcomes.add(isBlocked(parsed));
      if (isBlocked(parsed)) {
        expect(parsed.problems.length).toBeGreaterThan(0);
        expect(JSON.stringify(parsed.problems)).not.toContain('must-stay-private');
      } else {
        expect(input.version).toBe(1);
        expect(['identity', 'sealedSecret'].filter((target) => target in parsed)).toHaveLength(1);
        expect(parsed.publicKey).toBeTypeOf('string');
      }
    }),
    RUNS,
  );
  expect(outcomes.size).toBe(2);
});

it('does not quote a token that is too long', () => {
  const { problems } = parsePodRequest({ version: 1, token: TOKEN.repeat(1000), publicKey: 'key' });
  expect(problems).toEqual([{ field: 'spec.token', message: 'is too long. Use at most 16384 characters.' }]);
});

it('is in no category, so that "kubectl get quantum" does not ask for it', () => {
  expect(podRequestDefinition().spec.names).not.toHaveProperty('categories');
});
