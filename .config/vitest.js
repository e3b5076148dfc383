import { dirname } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: dirname(import.meta.dirname),
    include: ['test/**/*.test.ts'],
    exclude: ['test/cluster/**', 'test/bench/**'],
    expect: { requireAssertions: true },
    // A guard against hangs, not a measure of speed: one SLH-DSA signature can take seconds on a busy machine.
    testTimeout: 180_000,
    hookTimeout: 600_000,
  },
});
