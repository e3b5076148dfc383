import { dirname } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** Keeps the dependencies between the top-level folders pointing one way. */
function layer(folder, forbidden, modules = []) {
  const patterns = [{ regex: `^(\\.\\./)+(${forbidden.join('|')})/`, message: `${folder}/ may not import this.` }];
  return { files: [`${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns, paths: modules }] } };
}

const inputOutput = ['fs', 'fs/promises', 'net', 'http', 'https', 'child_process'].map((name) => `node:${name}`);

export default defineConfig(
  { ignores: ['dist/', 'out/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: { globals: Object.fromEntries(Object.getOwnPropertyNames(globalThis).map((n) => [n, false])) },
  },
  {
    files: ['{shared,webhook,sidecar,cli}/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: dirname(import.meta.dirname) } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }], eqeqeq: 'error' } },
  layer('shared', ['webhook', 'sidecar', 'cli'], inputOutput),
  layer('webhook', ['sidecar', 'cli']),
  layer('sidecar', ['webhook', 'cli']),
);
