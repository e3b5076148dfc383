import { type Command, InvalidArgumentError } from 'commander';
import { namespaceOption } from '../cluster/connection.ts';
import type { Io } from '../io/io.ts';
import { outputOption, withExamples, manifestOutputOption, withManifestOptions } from '../io/flags.ts';
import type { ValidateOptions, InjectOptions } from './preview.ts';
import type { RunOptions } from './run.ts';

function offlineCommand(program: Command, name: string): Command {
  const namespace = namespaceOption('the namespace of objects that name none, if not "default"');
  return withManifestOptions(program.command(name)).addOption(namespace);
}

function parseFolder(path: string): string {
  if (path === '' || path === '-') throw new InvalidArgumentError('Name a folder, such as out.');
  return path;
}

function addRun(program: Command, io: Io): void {
  const command = offlineCommand(program, 'run')
    .summary('apply manifests to a folder, as a cluster would')
    .description(
      "Admits Quantum resources, policies, Secrets, Namespaces and Pods with the webhook's own code, and runs each " +
        "Pod's sidecar once. Running it again on the same folder is a re-apply. Exits with 1 unless all is ready.",
    )
    .requiredOption(
      '--out <folder>',
      'where the Secrets, the resources and the files of the Pods are kept',
      parseFolder,
    )
    .addOption(outputOption())
    .action(async (options: RunOptions) => (await import('./run.ts')).run(options, io));
  withExamples(command, {
    'Run a key exchange': 'qubessec run -f examples/key-exchange.yaml --out out',
    'Try a chart under a policy': 'helm template shop ./chart | qubessec run -f - policy.yaml --out out',
  });
}

function addValidate(program: Command, io: Io): void {
  const command = offlineCommand(program, 'validate')
    .summary('check manifests, with the file and line of each finding')
    .description(
      'Checks resources, Pods and the templates of workloads, under the policies in the input, and writes nothing. ' +
        'A reference to something outside the input is a warning. Exits with 1 if there is an error.',
    )
    .option('--strict', 'exit with 1 on a warning too')
    .addOption(outputOption())
    .action(async (options: ValidateOptions) => (await import('./preview.ts')).validate(options, io));
  withExamples(command, { 'Check a repository in CI': 'qubessec validate -R -f deploy -f policy.yaml' });
}

function addInject(program: Command, io: Io): void {
  const command = offlineCommand(program, 'inject')
    .summary('show Pods and workloads with the sidecar that they would get')
    .description('Prints the input with the sidecar added. The input must hold the resources that the Pods name.')
    .addOption(manifestOutputOption())
    .action(async (options: InjectOptions) => (await import('./preview.ts')).inject(options, io));
  withExamples(command, { 'See what the webhook adds to a Pod': 'qubessec inject -f examples/key-exchange.yaml' });
}

export function addOfflineCommands(program: Command, io: Io): void {
  for (const add of [addRun, addValidate, addInject]) add(program, io);
}
