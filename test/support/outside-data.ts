import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

const root = process.env.QUBESSEC_TEST_DATA ?? resolve(import.meta.dirname, '../../../shared');

/**
 * The path of third-party test data, which is not part of the repository. When it is absent this says so and returns
 * undefined, for `describe.skipIf`.
 */
export function outsideData(relativePath) {
  const path = join(root, relativePath);
  if (existsSync(path)) return path;
  console.warn(`Skipping the tests that read ${relativePath}: set QUBESSEC_TEST_DATA to a folder that holds it.`);
  return undefined;
}
