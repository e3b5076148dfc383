#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { checkIntegrity } from '../shared/integrity.ts';
import { processIo } from './io/io.ts';
import { reportFailure, runProgram } from './program.ts';

const io = processIo();

function die(error: unknown): never {
  process.exit(reportFailure(error, io));
}

// Node calls its post-quantum Web Crypto experimental, which is nothing that a user of this command can act on.
process.removeAllListeners('warning');
process.on('uncaughtException', die);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has all that it wants.
  if (error.code === 'EPIPE') process.exit(process.exitCode ?? io.exitCode);
  die(`Cannot write to standard output: ${error.message}`);
});
// With standard error gone there is nowhere to complain, and the work itself can still succeed.
process.stderr.on('error', () => undefined);

try {
  checkIntegrity(readFileSync);
} catch (error) {
  die(error);
}

const isPlugin = basename(process.argv[1] ?? '').startsWith('kubectl-');
process.exitCode = await runProgram(process.argv.slice(2), io, isPlugin ? 'kubectl qubessec' : 'qubessec');
