import { dirname } from 'node:path';
import { configDefaults, defineConfig } from 'vitest/config';
import { skippedVectorsReporter } from '../test/support/skipped-vectors.ts';

/** These install packages, start other toolchains, or sign with every SLH-DSA set. `npm run test:slow` runs them. */
export const SLOW_TESTS = [
  'test/package/**/*.test.ts',
  'test/interop/**/*.test.ts',
  'test/shared/crypto/vectors/ietf-hackathon.test.ts',
];

export default defineConfig({
  test: {
    root: dirname(import.meta.dirname),
    include: ['test/**/*.test.ts'],
    exclude: ['test/cluster/**', 'test/bench/**', ...SLOW_TESTS],
    // The default leaves one core idle, which on two cores is half the machine.
    maxWorkers: '100%',
    reporters: [...configDefaults.reporters, skippedVectorsReporter(['ietf-hackathon'])],
    expect: { requireAssertions: true },
    // A guard against hangs, not a measure of speed: one SLH-DSA signature can take seconds on a busy machine.
    testTimeout: 180_000,
    hookTimeout: 600_000,
  },
});
