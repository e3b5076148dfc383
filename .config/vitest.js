import { dirname } from 'node:path';
import { configDefaults, defineConfig } from 'vitest/config';
import { skippedVectorsReporter } from '../test/support/skipped-vectors.ts';

/** The tests that `npm run test:slow` runs, and `npm test` does not. */
export const SLOW_TESTS = [
  'test/package/**/*.test.ts',
  'test/interop/**/*.test.ts',
  'test/webhook/model/*.test.ts',
  'test/webhook/kinds/root-rotation.test.ts',
  'test/cli/{main,selftest}.test.ts',
  'test/shared/crypto/selftest/{answers,integrity}.test.ts',
  'test/shared/crypto/vectors/{acvp-slh-dsa,ietf-hackathon,nist-acvp}.test.ts',
];
const SLOW_VECTOR_SETS = ['boringssl-acvp-slh-dsa', 'ietf-hackathon', 'nist-acvp', 'nist-acvp-slh-dsa-2024'];

export default defineConfig({
  test: {
    root: dirname(import.meta.dirname),
    include: ['test/**/*.test.ts'],
    exclude: ['test/cluster/**', 'test/bench/**', ...SLOW_TESTS],
    // The default leaves one core idle, which on two cores is half the machine.
    maxWorkers: '100%',
    reporters: [...configDefaults.reporters, skippedVectorsReporter(SLOW_VECTOR_SETS)],
    expect: { requireAssertions: true },
    // A guard against hangs, not a measure of speed: one SLH-DSA signature can take seconds on a busy machine.
    testTimeout: 180_000,
    hookTimeout: 600_000,
  },
});
