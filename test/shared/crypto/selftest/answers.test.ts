import { expect, it } from 'vitest';
import { ALGORITHMS } from '../../../../shared/crypto/algorithms.ts';
import { runAllSelfTests } from '../../../../shared/crypto/selftest/all.ts';
import * as answers from '../../../../shared/crypto/selftest/answers.ts';
import { recompute } from './recompute-answers.ts';

it.each(Object.keys(answers).filter((name) => name !== 'pattern'))('%s are what noble computes', (name) => {
  expect(answers[name]).toEqual(recompute[name]());
});

it('OpenSSL passes the self-test of every algorithm', async () => {
  const reported = [];
  expect(await runAllSelfTests((name) => reported.push(name))).toEqual(reported);
  expect(reported).toEqual(expect.arrayContaining(['SHA3-256', 'SHAKE256', ...ALGORITHMS.map(({ name }) => name)]));
});
