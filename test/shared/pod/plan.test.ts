import { expect, it } from 'vitest';
import { fromEnvValue, readPlan, toEnvValue } from '../../../shared/pod/plan.ts';

it('writes a variable in which the kubelet finds nothing to expand', () => {
  const value = { url: 'http://localhost/$(HOME)?$$\\$' };
  expect(toEnvValue(value)).not.toContain('$');
  expect(fromEnvValue(toEnvValue(value))).toEqual(value);
});

it('takes a plan with fields from a later webhook', () => {
  const plan = { version: 1, later: true, steps: [{ action: 'sign', later: true }] };
  expect(readPlan(JSON.stringify(plan))).toEqual(plan);
});

it.each([
  [undefined, 'invalid_plan'],
  ['[', 'invalid_plan'],
  ['{"version":2,"steps":[]}', 'unsupported_plan'],
  ['{"version":1,"steps":[{"action":"attest"}]}', 'unsupported_plan'],
])('refuses the plan %s', (text, code) => {
  expect(() => readPlan(text)).toThrow(expect.objectContaining({ code }));
});
