// Writes every generated file. The plain manifests need Helm: the cluster harness's own, or one on the PATH.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { filesFromChart } from './generate/from-chart.js';
import { CHART_DATA, filesFromSource } from './generate/from-source.js';

const root = dirname(import.meta.dirname);

function write(files) {
  for (const [path, content] of files) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
}

const fromSource = new Map(filesFromSource());
write(fromSource);
for (const name of readdirSync(join(root, CHART_DATA, 'crds'))) {
  const path = `${CHART_DATA}/crds/${name}`;
  if (!fromSource.has(path)) rmSync(join(root, path));
}

try {
  write(await filesFromChart());
} catch (error) {
  const missing = 'manifests/install.yaml needs Helm. Install it, or let `npm run cluster -- up` build it.';
  console.error(`error: ${error.code === 'ENOENT' ? missing : error.message}`);
  process.exitCode = 1;
}
