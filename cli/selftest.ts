import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { QubessecError } from '../shared/errors.ts';
import { checkIntegrity } from '../shared/integrity.ts';
import { type Io, type OutputOptions, print, printResult } from './io/io.ts';
import { outputOption, withExamples } from './io/flags.ts';

interface SelftestOptions extends OutputOptions {
  readonly requireOpenssl?: boolean;
}

/** The first failure is thrown, and ends the command like any other error. */
async function selftest(options: SelftestOptions, io: Io): Promise<void> {
  const [{ runAllSelfTests }, { activeBackend, fallbackWarning }] = await Promise.all([
    import('../shared/crypto/selftest/all.ts'),
    import('../shared/crypto/backend.ts'),
  ]);
  const report = (line: string): void => {
    if (options.output === 'text') print(io, line);
  };

  const fallback = fallbackWarning();
  if (options.requireOpenssl && fallback) throw new QubessecError('self_test_failed', fallback);

  const checkedFiles = checkIntegrity(readFileSync);
  report(checkedFiles > 0 ? `passed   integrity of ${checkedFiles} files` : 'skipped  integrity: this is not a build');
  const passed = await runAllSelfTests((name) => report(`passed   ${name}`));
  const backend = activeBackend().name;
  const summary = `All ${passed.length} algorithms passed, on the ${backend} back end.`;
  printResult(io, options, { backend, checkedFiles, passed }, summary);
}

export function addSelftestCommand(program: Command, io: Io): void {
  const command = program
    .command('selftest')
    .summary('test the installed code and every algorithm')
    .description(
      'Check the integrity of the installed code, and run the known-answer and pairwise test of every algorithm.',
    )
    .option('--require-openssl', 'fail if this Node falls back to the noble back end')
    .addOption(outputOption())
    .action((options: SelftestOptions) => selftest(options, io));
  withExamples(command, { 'Run every test; SLH-DSA makes it slow': 'qubessec selftest' });
}
