// Run where the cluster can be reached: runs the tests, then searches all that the cluster showed for private bytes.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startCollector } from '../leaks/collector.ts';
import { searchForLeaks } from '../leaks/search.ts';
import { ROOT } from './places.ts';
import { attach } from './processes.ts';

const folder = mkdtempSync(join(tmpdir(), 'qubessec-evidence-'));
const collector = startCollector(folder);
const vitest = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--config=.config/vitest.cluster.js'];
const code = await attach(process.execPath, [...vitest, ...process.argv.slice(2)], {
  env: { QUBESSEC_TEST_EVIDENCE: folder },
});
await collector.stop();

const { privateValues, searched, leaks } = await searchForLeaks(folder);
const sizes = Object.entries(searched).map(([sort, bytes]) => `${sort} ${Math.ceil(bytes / 1024)} KiB`);
console.log(`Searched for ${privateValues} private values in: ${sizes.join(', ')}. Leaks: ${leaks.length}.`);
for (const { value, sort, source } of leaks) console.error(`LEAK: ${value} appears in ${sort} of ${source}`);

if (code === 0 && leaks.length === 0) rmSync(folder, { recursive: true });
else console.error(`The logs, events and statuses of this run are in ${folder}`);
process.exitCode = leaks.length > 0 ? 1 : code;
