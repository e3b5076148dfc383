import { type Command, InvalidArgumentError, Option } from 'commander';
import { KIND_NAMES, RESOURCE_KINDS, type ResourceKind } from '../../shared/api/group.ts';
import { quote } from '../../shared/problems.ts';
import type { Io, OutputOptions } from '../io/io.ts';
import { outputOption, UsageError, withExamples, resourceKindNamed } from '../io/flags.ts';
import { allNamespacesOption, type ClusterOptions, withClusterOptions, withConnection } from './connection.ts';
import type { PruneOptions } from './prune.ts';
import type { RetireOptions } from './retire.ts';
import type { RotateOptions } from './rotate.ts';
import type { StatusOptions } from './status.ts';
import type { SyncOptions } from './sync.ts';

const HOUR_MS = 3_600_000;
const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: HOUR_MS, d: 24 * HOUR_MS };

function parseDuration(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,9})([smhd])$/.exec(text) ?? [];
  const unitMs = UNIT_MS[unit];
  if (unitMs === undefined) throw new InvalidArgumentError('Give a number and one of s, m, h or d, such as 30d.');
  return Number(amount) * unitMs;
}

function findKind(word: string): ResourceKind {
  const found = resourceKindNamed(word);
  if (found) return found;
  const choices = RESOURCE_KINDS.map((kind) => KIND_NAMES[kind].shortName).join(', ');
  throw new UsageError(`${quote(word)} is not a kind of resource. Use one of ${choices}, or its full name.`);
}

/** Reads `KIND/NAME` or `KIND NAME`, with the kind spelt in any way that kubectl takes. */
export function parseTarget(first: string, second?: string): { kind: ResourceKind; name: string } {
  const [kind = '', name, ...rest] = [...first.split('/'), ...(second === undefined ? [] : [second])];
  if (!name || rest.length > 0) throw new UsageError('Name one resource as KIND/NAME, such as qkkp/ledger.');
  return { kind: findKind(kind), name };
}

function addCheck(program: Command, io: Io): void {
  const command = withClusterOptions(program.command('check'), 'the namespace for the trial dry run')
    .summary('say whether the installation is healthy, and if not, why')
    .description('Checks each part of the installation, then sends a dry run through it. Exits with 1 unless healthy.')
    .addOption(outputOption())
    .action(async (options: ClusterOptions & OutputOptions) => {
      const { check } = await import('./check.ts');
      await withConnection(options, io, (connection) => check(connection, options, io));
    });
  withExamples(command, { 'Check another cluster': 'qubessec check --context staging' });
}

function addStatus(program: Command, io: Io): void {
  const command = withClusterOptions(program.command('status'))
    .summary('show each key, what is made from it, and the Pods that use it')
    .description(
      'Shows a tree from keys to dependants to Pods, then what would stop a Pod or lose data, with remedies.',
    )
    .addOption(allNamespacesOption())
    .option('--strict', 'exit with 1 on any finding, and if anything could not be checked')
    .addOption(outputOption('cyclonedx'))
    .action(async (options: ClusterOptions & StatusOptions) => {
      const { status } = await import('./status.ts');
      await withConnection(options, io, (connection) => status(connection, options, io));
    });
  withExamples(command, {
    'See the keys of one namespace': 'qubessec status -n shop',
    'Fail a pipeline if anything is wrong': 'qubessec status -A --strict',
    'Write a cryptographic bill of materials': 'qubessec status -A -o cyclonedx > cbom.json',
  });
}

function addRotate(program: Command, io: Io): void {
  const command = withClusterOptions(program.command('rotate'))
    .summary('give a resource a new key, and keep the earlier one')
    .description('Raises spec.revision to a number that has not been used, and waits until the Secret has followed.')
    .argument('<kind/name>', 'the resource, such as qkkp/ledger')
    .argument('[name]', 'its name, if the first argument is only a kind')
    .option('--cascade', 'then rotate all that is made from it, in order')
    .addOption(new Option('-A, --all-namespaces', 'as --cascade, in other namespaces too').implies({ cascade: true }))
    .option('--dry-run', "only show what would be rotated, with the API server's warnings")
    .addOption(outputOption())
    .action(async (first: string, second: string | undefined, options: ClusterOptions & RotateOptions) => {
      const target = parseTarget(first, second);
      const { rotate } = await import('./rotate.ts');
      // Here -A widens only the search for dependants. The resource itself is in one namespace.
      const own = { ...options, allNamespaces: false };
      await withConnection(own, io, (connection) => rotate(target, connection, options, io));
    });
  withExamples(command, {
    'Rotate a key pair and the keys that come from it': 'qubessec rotate qkkp/ledger --cascade',
    'See which certificates a new CA would replace': 'qubessec rotate qc/root -A --dry-run',
  });
}

function parseRevision(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give the number of the oldest revision to keep.');
}

function addRetire(program: Command, io: Io): void {
  const command = withClusterOptions(program.command('retire'))
    .summary('destroy the earlier revisions of a key, unless something needs them')
    .description(
      'Raises spec.oldestRevision, after checking that no resource, workload or Pod needs what that removes.',
    )
    .argument('<kind/name>', 'the resource, such as qkkp/ledger')
    .argument('[name]', 'its name, if the first argument is only a kind')
    .requiredOption('--below <revision>', 'the oldest revision to keep', parseRevision)
    .option('--force', 'retire them even if something needs them, or could not be checked')
    .option('--dry-run', 'only check')
    .addOption(outputOption())
    .action(async (first: string, second: string | undefined, options: ClusterOptions & RetireOptions) => {
      const target = parseTarget(first, second);
      const { retire } = await import('./retire.ts');
      await withConnection(options, io, (connection) => retire(target, connection, options, io));
    });
  withExamples(command, {
    'See whether revisions 1 and 2 can go': 'qubessec retire qkkp/ledger --below 3 --dry-run',
    'Destroy a key that has leaked': 'qubessec retire qkkp/ledger --below 2 --force',
  });
}

function addSync(program: Command, io: Io): void {
  const command = withClusterOptions(program.command('sync'))
    .summary('renew the certificates that are due, and complete what is waiting')
    .description(
      'Renews certificates at two thirds of their life, and has the webhook look again at what is not ready.',
    )
    .addOption(allNamespacesOption())
    .option('--dry-run', 'only show what would be done')
    .addOption(outputOption())
    .action(async (options: ClusterOptions & SyncOptions) => {
      const { sync } = await import('./sync.ts');
      await withConnection(options, io, (connection) => sync(connection, options, io));
    });
  withExamples(command, { 'Do it for the whole cluster': 'qubessec sync -A' });
}

function addPrune(program: Command, io: Io): void {
  const age = new Option(
    '--older-than <duration>',
    'keep a Secret for this long after it is first seen without its resource',
  );
  const command = withClusterOptions(program.command('prune'))
    .summary('list the Secrets whose resource is gone, and delete them if told to')
    .description('Secrets outlive their resources. This lists those that have, and with --delete destroys their keys.')
    .argument('[secret...]', 'only these Secrets')
    .addOption(allNamespacesOption())
    .option('--delete', 'delete the unused ones')
    .option('--force', 'treat the named Secrets as unused where that cannot be checked, as for a sealing key')
    .addOption(age.argParser(parseDuration).default(HOUR_MS, '1h'))
    .addOption(outputOption())
    .action(async (names: string[], options: ClusterOptions & PruneOptions) => {
      if (names.length > 0 && options.allNamespaces)
        throw new UsageError('A name needs one namespace. Use -n, not -A.');
      if (names.length === 0 && options.force) throw new UsageError('--force needs the name of each Secret.');
      const { prune } = await import('./prune.ts');
      await withConnection(options, io, (connection) => prune(names, connection, options, io));
    });
  withExamples(command, {
    'List them in every namespace': 'qubessec prune -A',
    'Delete one': 'qubessec prune old-key -n shop --delete',
  });
}

export function addClusterCommands(program: Command, io: Io): void {
  for (const add of [addCheck, addStatus, addRotate, addRetire, addSync, addPrune]) add(program, io);
}
