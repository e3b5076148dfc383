import { expect, it } from 'vitest';
import { selectorSchema, selects } from '../../../shared/api/selector.ts';

const labels = { tier: 'production', flagged: '' };
const test = (key, operator, values) => ({ matchExpressions: [{ key, operator, values }] });

it.each([
  [{}, true],
  [{ matchLabels: { tier: 'production', flagged: '' } }, true],
  [{ matchLabels: { tier: 'production', team: '' } }, false],
  [test('tier', 'In', ['test', 'production']), true],
  [test('team', 'In', ['']), false],
  [test('tier', 'NotIn', ['production']), false],
  [test('team', 'NotIn', ['shop']), true],
  [test('flagged', 'Exists'), true],
  [test('constructor', 'Exists'), false],
  [test('flagged', 'DoesNotExist'), false],
  [test('team', 'DoesNotExist', []), true],
  [{ matchLabels: { tier: 'production' }, ...test('team', 'Exists') }, false],
])('holds that %j selects the labels: %s', (selector, isSelected) => {
  expect(selects(selectorSchema.parse(selector), labels)).toBe(isSelected);
});

it.each([
  [test('tier', 'In', []), 'has operator In but no values'],
  [test('tier', 'Exists', ['a']), 'has operator Exists and values'],
  [test('a b', 'Exists'), 'is not a valid label key'],
  [{ matchLabels: { 'a b': 'c' } }, 'is not a valid label key'],
  [{ matchLabels: { tier: 'a b' } }, 'is not a valid label value'],
])('refuses %j', (selector, complaint) => {
  expect(selectorSchema.safeParse(selector).error.issues[0].message).toContain(complaint);
});
