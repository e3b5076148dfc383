// The peak memory and the speed of `qubessec encrypt` and `decrypt` on a large file: node test/bench/file-memory.ts
import { spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { builtCommand, findNode } from '../support/built-command.ts';

const MEBIBYTE = 2 ** 20;

// Linux carries maxRSS over from the parent process, so there the program's own high-water mark is read instead.
const REPORT_PEAK = `
  import { readFileSync, writeSync } from 'node:fs';
  const kibibytes = () => process.platform === 'linux'
    ? /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;
  process.on('exit', () => writeSync(3, String(kibibytes())));`;

function measure(node, command, args, cwd) {
  const start = performance.now();
  const preload = `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`;
  const stdio = ['ignore', 'ignore', 'pipe', 'pipe'];
  const { status, stderr, output } = spawnSync(node, ['--import', preload, command, ...args], { cwd, stdio });
  if (status !== 0) throw new Error(`qubessec ${args[0]} failed: ${stderr}`);
  return { peakMiB: Math.ceil(Number(output[3]) / 1024), seconds: (performance.now() - start) / 1000 };
}

function writeRandomFile(path, mebibytes) {
  const hash = createHash('sha256');
  for (let written = 0; written < mebibytes; written++) {
    const block = randomBytes(MEBIBYTE);
    hash.update(block);
    appendFileSync(path, block);
  }
  return hash.digest('hex');
}

async function digestOfFile(path) {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}

/**
 * Returns `{ node, operation, mebibytes, peakMiB, seconds }` for each direction on each of Node 20 and 24 that is
 * installed. It needs twice the file's size in the temporary folder.
 */
export async function measureFileMemory({ mebibytes = 1024 } = {}) {
  const command = builtCommand();
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-bench-'));
  const figures = [];
  try {
    const digest = writeRandomFile(join(folder, 'plain'), mebibytes);
    measure(process.execPath, command, ['keygen', '--out', 'key'], folder);
    for (const major of [20, 24]) {
      const node = findNode(major);
      if (!node) continue;
      for (const [operation, from, to] of [
        ['encrypt', 'plain', 'sealed'],
        ['decrypt', 'sealed', 'plain'],
      ]) {
        const cost = measure(node, command, [operation, from, '-k', 'key', '--out', to], folder);
        figures.push({ node: major, operation, mebibytes, ...cost });
        rmSync(join(folder, from));
      }
      if ((await digestOfFile(join(folder, 'plain'))) !== digest) throw new Error('The file came back changed.');
    }
    return figures;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

if (import.meta.main) console.table(await measureFileMemory());
