import { defineConfig } from 'vitest/config';
import unit from './vitest.js';

export default defineConfig({
  test: {
    ...unit.test,
    include: ['test/cluster/**/*.test.ts'],
    exclude: [],
    setupFiles: ['test/cluster/support/hooks.ts'],
    // There is one cluster, and some tests take its webhook away.
    fileParallelism: false,
    reporters: ['verbose'],
    testTimeout: 300_000,
  },
});
