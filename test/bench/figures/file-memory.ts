import { execFileSync, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, createReadStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { builtCommand, findNode } from '../../support/built-command.ts';
import { scratchFolder } from '../support/processes.ts';

const MEBIBYTE = 2 ** 20;

// Linux carries maxRSS over from the parent process, so there the program's own high-water mark is read instead.
const REPORT_PEAK = `
  import { readFileSync, writeSync } from 'node:fs';
  const kibibytes = () => process.platform === 'linux'
    ? /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;
  process.on('exit', () => writeSync(3, String(kibibytes())));`;

function peakMebibytesOf(node, command, args, cwd) {
  const preload = `data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`;
  const stdio = ['ignore', 'ignore', 'pipe', 'pipe'];
  const { status, stderr, output } = spawnSync(node, ['--import', preload, command, ...args], { cwd, stdio });
  if (status !== 0) throw new Error(`qubessec ${args[0]} failed: ${stderr}`);
  return Number(output[3]) / 1024;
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

/** Needs twice the file's size in the temporary folder. */
export async function measure() {
  const command = builtCommand();
  const folder = scratchFolder();
  const digest = writeRandomFile(join(folder, 'plain'), 1024);
  execFileSync(process.execPath, [command, 'keygen', '--out', 'key'], { cwd: folder, stdio: 'pipe' });
  const rows = [];
  for (const major of [20, 24]) {
    const node = findNode(major);
    if (!node) continue;
    for (const [operation, from, to] of [
      ['encrypt', 'plain', 'sealed'],
      ['decrypt', 'sealed', 'plain'],
    ]) {
      const value = peakMebibytesOf(node, command, [operation, from, '-k', 'key', '--out', to], folder);
      rows.push({ name: `qubessec ${operation} of 1 GiB on Node ${major}, peak memory`, unit: 'MiB', value });
      rmSync(join(folder, from));
    }
    if ((await digestOfFile(join(folder, 'plain'))) !== digest) throw new Error('The file came back changed.');
  }
  return rows;
}
