import { join } from 'node:path';
import { Linter } from 'eslint';
import typescript from 'typescript-eslint';
import { describe, expect, it } from 'vitest';
import { layersRule } from '../.config/layers.js';

const ROOT = join(import.meta.dirname, '..');
const CONFIG = {
  files: ['**/*.ts'],
  languageOptions: { parser: typescript.parser, parserOptions: { tsconfigRootDir: ROOT } },
  plugins: { qubessec: { rules: { layers: layersRule } } },
  rules: { 'qubessec/layers': 'error' },
};

function lint(file, code) {
  return new Linter({ cwd: ROOT }).verify(code, CONFIG, join(ROOT, file)).map(({ messageId }) => messageId);
}

describe('the lint rule for layers', () => {
  it.each([
    "import { a } from 'PATH';",
    "import type { A } from 'PATH';",
    "export { a } from 'PATH';",
    "export * from 'PATH';",
    "await import('PATH');",
    "type A = import('PATH').A;",
  ])('allows only the downward half of a cycle written as %s', (code) => {
    expect(lint('webhook/server/a.ts', code.replace('PATH', '../cluster/b.ts'))).toEqual([]);
    expect(lint('webhook/cluster/b.ts', code.replace('PATH', '../server/a.ts'))).toEqual(['upward']);
  });

  it.each([
    ['shared/api/a.ts', '../../webhook/cluster/b.ts'],
    ['shared/bytes.ts', './crypto/b.ts'],
    ['webhook/main.ts', '../sidecar/b.ts'],
    ['sidecar/peers/a.ts', '../run.ts'],
    ['cli/keys/age/a.ts', '../../program.ts'],
    ['cli/main.ts', '../test/support/b.ts'],
  ])('keeps %s from importing %s', (file, path) => {
    expect(lint(file, `import '${path}';`)).toEqual(['upward']);
  });

  it('asks for a place for a new folder', () => {
    expect(lint('webhook/new/a.ts', 'export const a = 1;')).toEqual(['unplaced']);
  });

  it('refuses an import whose path it cannot see', () => {
    expect(lint('cli/main.ts', 'await import(name);')).toEqual(['computed']);
  });
});
