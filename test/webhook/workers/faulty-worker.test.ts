// A file of its own, because the error state lasts as long as the process.
import { expect, it } from 'vitest';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { selfTestFailure } from '../../../shared/crypto/selftest/state.ts';
import { createWorkerPool } from '../../../webhook/workers/pool.ts';

it('a failed self-test in a worker stops the main thread too', async () => {
  const fault = new URL('../../shared/crypto/selftest/faults.ts?spoil=sign', import.meta.url);
  const pool = createWorkerPool({ execArgv: ['--import', fault.href] });
  const { generateKeyPair: generate } = pool.operations('team');
  await generate(findAlgorithm('ML-DSA-44'));

  await expect(generate(findAlgorithm('SLH-DSA-SHA2-128f'))).rejects.toMatchObject({ code: 'self_test_failed' });
  expect(selfTestFailure()).toContain('known-answer test of SLH-DSA-SHA2-128f');
  await expect(generate(findAlgorithm('ML-DSA-44'))).rejects.toMatchObject({ code: 'self_test_failed' });
  await pool.close();
});
