import type { Command } from 'commander';
import type { Io } from '../io/io.ts';
import { withExamples, manifestOutputOption, withManifestOptions } from '../io/flags.ts';
import type { MigrateOptions } from './migrate.ts';

const OPERATOR_KINDS = '$(kubectl api-resources --api-group=qubesec.io -o name | paste -sd, -)';

export function addMigrateCommand(program: Command, io: Io): void {
  const command = withManifestOptions(program.command('migrate'))
    .summary('print manifests that take over the keys of the QubeSec operator')
    .description(
      "Reads an export of the operator's resources and their Secrets. Prints Secrets and resources that hold the " +
        'same keys, and names whatever it has to leave out. It talks to no cluster.',
    )
    .addOption(manifestOutputOption())
    .action(async (options: MigrateOptions) => (await import('./migrate.ts')).migrate(options, io));
  withExamples(command, {
    'Export what the operator holds': `kubectl get "secrets,${OPERATOR_KINDS}" -A -o yaml > export.yaml`,
    'Take it over': 'qubessec migrate -f export.yaml | kubectl apply -f -',
  });
}
