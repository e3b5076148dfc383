// Bundles the three programs into dist/. Each dynamic import becomes a chunk that loads only when it is used.
import { chmod, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const root = dirname(import.meta.dirname);
const dist = join(root, 'dist');
const { version } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));

const programs = [
  { outdir: dist, target: 'node20', entryPoints: { qubessec: 'cli/main.ts' } },
  { outdir: join(dist, 'webhook'), target: 'node24', entryPoints: { main: 'webhook/main.ts' } },
  { outdir: join(dist, 'sidecar'), target: 'node24', entryPoints: { main: 'sidecar/main.ts' } },
];

await rm(dist, { recursive: true, force: true });
for (const program of programs) {
  await build({
    ...program,
    absWorkingDir: root,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    chunkNames: 'chunks/[name]-[hash]',
    define: { QUBESSEC_VERSION: JSON.stringify(version) },
    // CommonJS dependencies call require(), which an ES module lacks.
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    logLevel: 'warning',
  });
}
await chmod(join(dist, 'qubessec.js'), 0o755);
