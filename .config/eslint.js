import { dirname } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { layersRule } from './layers.js';

/** shared/ does no I/O of its own: its callers pass that in. */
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
    plugins: { qubessec: { rules: { layers: layersRule } } },
    rules: {
      'qubessec/layers': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }], eqeqeq: 'error' } },
  { files: ['shared/**'], rules: { 'no-restricted-imports': ['error', { paths: inputOutput }] } },
);
