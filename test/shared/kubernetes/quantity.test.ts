import { expect, it } from 'vitest';
import { amountOf } from '../../../shared/kubernetes/quantity.ts';

it.each([
  ['1', 1],
  [2, 2],
  ['100m', 0.1],
  ['.5', 0.5],
  ['250u', 0.00025],
  ['2k', 2000],
  ['1E', 1e18],
  ['1E3', 1000],
  ['1.5Gi', 1.5 * 2 ** 30],
  ['64Mi', 64 * 2 ** 20],
  ['1K', NaN],
  ['1mi', NaN],
  ['-1', NaN],
  ['', NaN],
  [undefined, NaN],
])('reads the quantity %j as %d', (quantity, amount) => {
  expect(amountOf(quantity)).toBe(amount);
});
