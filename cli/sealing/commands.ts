// The flags and help of the commands for sealed secrets. Each loads its implementation only when it runs.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { isDnsLabel, isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import { withClusterOptions } from '../cluster/connection.ts';
import {
  manifestOutputOption,
  outputOption,
  repeatable,
  suggesting,
  withExamples,
  withManifestOptions,
} from '../io/flags.ts';
import type { Io } from '../io/io.ts';
import { keyOption, keysOption, passphraseOption, withResultOptions } from '../keys/options.ts';
import type { ResealOptions } from './reseal.ts';
import type { SealOptions } from './seal.ts';
import type { KeyRef } from './sealing-key.ts';
import type { UnsealOptions } from './unseal.ts';

const COMMON_TYPES = ['basic-auth', 'dockerconfigjson', 'ssh-auth', 'tls'].map((type) => `kubernetes.io/${type}`);
const UNNAMED_NAMESPACE = 'the namespace of sealed secrets that name none';

function objectName(text: string): string {
  if (isDnsSubdomain(text)) return text;
  throw new InvalidArgumentError('A name has up to 253 lower-case letters, digits, "-" and ".".');
}

function accountNames(text: string, earlier: readonly string[] = []): string[] {
  return [...new Set([...earlier, ...text.split(',').map(objectName)])].sort();
}

function keyRefOption(): Option {
  const description = 'the sealing key pair, when its public key comes from a file that does not say';
  return new Option('--key-ref <[namespace/]name>', description).argParser((text): KeyRef => {
    const [name = '', namespace, ...rest] = text.split('/').reverse();
    if (rest.length > 0 || !isDnsLabel(namespace ?? 'default')) throw new InvalidArgumentError('Give NAMESPACE/NAME.');
    return { name: objectName(name), ...(namespace && { namespace }) };
  });
}

function addSeal(program: Command, io: Io): void {
  const valueFlags = ['fromLiteral', 'fromFile', 'fromEnvFile', 'prompt', 'name', 'type'];
  const manifests = 'Secret manifests: YAML or JSON files, folders of them, or - for standard input';
  const mergeInto = 'set the values in the sealed secret in this file, and leave the rest of it alone';
  const command = program
    .command('seal')
    .summary('encrypt a Secret, so that it can be committed')
    .description(
      'Make a QuantumSealedSecret. Its values open only under the same namespace, name and service accounts.',
    )
    .addOption(keyOption('the sealing key, such as qkkp/NAMESPACE/NAME').makeOptionMandatory(false))
    .addOption(keyRefOption())
    .addOption(new Option('-f, --filename <file...>', manifests).conflicts(valueFlags))
    .option('-R, --recursive', 'also read the folders inside a folder')
    .option('--name <name>', 'the name of the Secret, without -f', objectName)
    .addOption(suggesting(new Option('--type <type>', 'its type, if not Opaque'), ['Opaque', ...COMMON_TYPES]))
    .option('--from-literal <key=value>', 'one value; may be repeated', repeatable)
    .option(
      '--from-file <[key=]path>',
      'a file, each file of a folder, or KEY=- for standard input; may be repeated',
      repeatable,
    )
    .option('--from-env-file <path>', 'a file of KEY=VALUE lines; may be repeated', repeatable)
    .option('--prompt <key>', 'ask for the value without showing it; may be repeated', repeatable)
    .option(
      '--service-account <name>',
      "make no Secret, and give the values only to this account's Pods; may be repeated",
      accountNames,
    )
    .addOption(new Option('--merge-into <file>', mergeInto).conflicts(['out', 'output']))
    .addOption(manifestOutputOption())
    .action(async (options: SealOptions) => (await import('./seal.ts')).seal(options, io));
  withExamples(withClusterOptions(withResultOptions(command, 'the manifests'), 'the namespace of the Secret'), {
    'Type a password': 'qubessec seal --name db -n shop --prompt password -k qkkp/keys/sealing > db.yaml',
    'Seal the Secrets that kustomize prints': 'kustomize build | qubessec seal -f - -k qkkp/keys/sealing > sealed.yaml',
    'Change one value': 'qubessec seal --merge-into db.yaml --prompt password',
  });
}

function addUnseal(program: Command, io: Io): void {
  const command = withManifestOptions(program.command('unseal'))
    .summary('print the Secrets that sealed secrets hold')
    .description("Decrypt sealed secrets on this machine. A backup of the sealing key's Secret is all that it needs.")
    .addOption(keysOption('the private key, if not that of privateKeyRef in the cluster').makeOptionMandatory(false))
    .option('--name <name>', 'only the sealed secret of this name', objectName)
    .addOption(new Option('--entry <key>', 'only this value, as raw bytes').conflicts('output'))
    .addOption(manifestOutputOption())
    .addOption(passphraseOption())
    .action(async (options: UnsealOptions) => (await import('./unseal.ts')).unseal(options, io));
  withExamples(withClusterOptions(withResultOptions(command, 'the plaintext'), UNNAMED_NAMESPACE), {
    'With no cluster': 'qubessec unseal -f db.yaml -k sealing-backup.yaml',
    'One value, with the key in the cluster': 'qubessec unseal -f db.yaml --entry password',
  });
}

function addReseal(program: Command, io: Io): void {
  const command = withManifestOptions(program.command('reseal'))
    .summary("move sealed secrets to their key's current revision")
    .description(
      'Seal values again, in their files, for the current revision. No file changes unless every value opens.',
    )
    .addOption(keysOption('the private key, if not that of privateKeyRef in the cluster').makeOptionMandatory(false))
    .option('--to <source>', 'seal for this other sealing key, and change privateKeyRef')
    .addOption(keyRefOption())
    .option('--dry-run', 'show what would change')
    .addOption(outputOption())
    .addOption(passphraseOption())
    .action(async (options: ResealOptions) => (await import('./reseal.ts')).reseal(options, io));
  withExamples(withClusterOptions(command, UNNAMED_NAMESPACE), {
    'After a rotation': 'qubessec reseal -R -f deploy',
    'From a backup to the key of a new cluster':
      'qubessec reseal -R -f deploy -k sealing-backup.yaml --to qkkp/keys/sealing',
  });
}

export function addSealingCommands(program: Command, io: Io): void {
  for (const add of [addSeal, addUnseal, addReseal]) add(program, io);
}
