import { Command, CommanderError } from 'commander';
import { messageOf, QubessecError } from '../shared/errors.ts';
import { VERSION } from '../shared/version.ts';
import { addClusterCommands } from './cluster/commands.ts';
import { addAlgorithmsCommand } from './algorithms.ts';
import { addCompletionCommand } from './completion.ts';
import { addFileCommands } from './keys/commands.ts';
import { EXIT, type Io, notice } from './io/io.ts';
import { hideKeys, refuseKeyArguments, withoutOptionValue } from './io/key-arguments.ts';
import { addSealingCommands } from './sealing/commands.ts';
import { addSelftestCommand } from './selftest.ts';
import { addMigrateCommand } from './migrate/commands.ts';
import { addOfflineCommands } from './offline/commands.ts';
import { UsageError, withExamples } from './io/flags.ts';

/** Every command, with its flags and help. None loads its working code until it runs. */
export function createProgram(io: Io, name = 'qubessec'): Command {
  const program = new Command(name)
    .description('Post-quantum keys for Kubernetes, and for the files around it.')
    .version(VERSION, '-V, --version', 'print the version')
    .helpOption('-h, --help', 'print this help')
    .enablePositionalOptions()
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      outputError: (text, write) => write(withoutOptionValue(text)),
      getOutHelpWidth: () => io.stdout.columns ?? 120,
      getErrHelpWidth: () => io.stderr.columns ?? 120,
    });

  program.commandsGroup('Manifests, without a cluster:');
  addOfflineCommands(program, io);
  addMigrateCommand(program, io);
  program.commandsGroup('Cluster:');
  addClusterCommands(program, io);
  program.commandsGroup('Sealed secrets:');
  addSealingCommands(program, io);
  program.commandsGroup('Keys and files:');
  addFileCommands(program, io);
  program.commandsGroup('About this program:');
  addAlgorithmsCommand(program, io);
  addSelftestCommand(program, io);
  addCompletionCommand(program, io);
  program.helpCommand('help [command]', 'print the help of a command');

  for (const command of program.commands) command.showHelpAfterError(`See "${name} ${command.name()} --help".`);
  return withExamples(program.showHelpAfterError(`See "${name} --help".`), {
    'Try a manifest without a cluster': 'qubessec run -f examples/key-exchange.yaml --out out',
    'See the flags and examples of one command': 'qubessec encrypt --help',
  });
}

/** Runs one command line and returns its exit code. Whatever goes wrong becomes one message. */
export async function runProgram(args: readonly string[], given: Io, name?: string): Promise<number> {
  const io = hideKeys(args, given);
  try {
    refuseKeyArguments(args);
    await createProgram(io, name).parseAsync(args, { from: 'user' });
    return io.exitCode;
  } catch (error) {
    // Commander has printed its own message, or the help or version that was asked for.
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.usage;
    return reportFailure(error, io);
  }
}

export function reportFailure(error: unknown, io: Io): number {
  notice(io, `error: ${messageOf(error)}`);
  if (io.env.QUBESSEC_DEBUG && error instanceof Error && !(error instanceof QubessecError)) {
    notice(io, error.stack ?? '');
  }
  return error instanceof UsageError ? EXIT.usage : EXIT.failure;
}
