import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { build } from 'esbuild';
import { kubeConfigOnly } from './kubeconfig-only.js';
import { thirdPartyNotices } from './notices.js';

// The same as in shared/integrity.ts, which Node 20 cannot import. No program would start if they differed.
const INTEGRITY_KEY = 'qubessec software integrity';
// Becomes './' in the entry and '../' in a chunk: which of them holds the code is known only after splitting.
const FOLDER_PLACEHOLDER = '__program_folder__';
const OUT = 'out';

export const NOTICES = 'THIRD-PARTY-NOTICES.txt';
export const manifestPath = (id) => `chunks/integrity-${id}.json`;
export const codeMac = (code) => createHmac('sha256', INTEGRITY_KEY).update(code).digest('hex');

function staticImports(metafile, path, found = new Set()) {
  if (found.has(path)) return found;
  found.add(path);
  for (const { path: imported, kind, external } of metafile.outputs[path].imports) {
    if (kind === 'import-statement' && !external) staticImports(metafile, imported, found);
  }
  return found;
}

function integrityManifest(code, startupFiles) {
  const manifest = { startup: {}, lazy: {} };
  for (const [name, text] of code) {
    const part = startupFiles.has(`${OUT}/${name}`) ? manifest.startup : manifest.lazy;
    part[name] = codeMac(text);
  }
  return JSON.stringify(manifest, null, 1);
}

/** One program's files by their paths in its folder, the entry last. Each dynamic import becomes a chunk of its own. */
export async function bundle({ root, id, target, name, source, worker }) {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const { outputFiles, metafile } = await build({
    entryPoints: { [name]: source, ...(worker && { [`chunks/worker-${id}`]: worker }) },
    target,
    absWorkingDir: root,
    outdir: OUT,
    write: false,
    metafile: true,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    chunkNames: 'chunks/[name]-[hash]',
    plugins: [kubeConfigOnly],
    // Names stay, for stack traces. Comments go: one that is not ASCII makes V8 keep its file at two bytes a character.
    minifyWhitespace: true,
    lineLimit: 200,
    // They are in the notices.
    legalComments: 'none',
    define: {
      QUBESSEC_VERSION: JSON.stringify(version),
      QUBESSEC_BUILD: JSON.stringify(id),
      QUBESSEC_PROGRAM_FOLDER: JSON.stringify(FOLDER_PLACEHOLDER),
    },
    // CommonJS dependencies call require(), which an ES module lacks.
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    logLevel: 'warning',
  });

  const entry = `${name}.js`;
  const code = new Map(
    outputFiles.map(({ path, text }) => {
      const file = relative(join(root, OUT), path).replaceAll(sep, '/');
      return [file, text.replaceAll(FOLDER_PLACEHOLDER, file === entry ? './' : '../')];
    }),
  );
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
  return new Map([
    ...[...code].filter(([file]) => file !== entry),
    [manifestPath(id), integrityManifest(code, staticImports(metafile, `${OUT}/${entry}`))],
    [NOTICES, thirdPartyNotices(root, inputs)],
    [entry, code.get(entry)],
  ]);
}
