import { configDefaults, defineConfig } from 'vitest/config';
import { skippedVectorsReporter } from '../test/support/skipped-vectors.ts';
import unit, { SLOW_TESTS } from './vitest.js';

export default defineConfig({
  test: {
    ...unit.test,
    include: SLOW_TESTS,
    exclude: [],
    reporters: [...configDefaults.reporters, skippedVectorsReporter()],
  },
});
