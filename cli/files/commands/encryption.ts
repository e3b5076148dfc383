import { type Command, Option } from 'commander';
import type { Io } from '../../io.ts';
import { withExamples } from '../../usage.ts';
import type { DecryptOptions, EncryptOptions } from '../encryption.ts';
import { hexOption, inputArgument, inputPath, keysOption, withResultOptions, withSourceOptions } from './options.ts';

function withFormatOptions(command: Command): Command {
  const format = new Option('--format <format>', "age streams any size; hpke is a message of the sidecar's socket");
  const aead = new Option('--aead <name>', 'for hpke: the cipher, if not AES-256-GCM');
  return command
    .addOption(format.choices(['age', 'hpke']).default('age'))
    .addOption(aead.choices(['AES-256-GCM', 'ChaCha20-Poly1305']))
    .addOption(hexOption('--info', 'for hpke: the application context'))
    .addOption(hexOption('--aad', 'for hpke: associated data'));
}

export function addEncrypt(program: Command, io: Io): void {
  const command = program
    .command('encrypt')
    .summary('encrypt a file of any size to public keys')
    .description('Encrypt a file of any size to one or more KEM keys. With X-Wing keys, the age program can read it.')
    .addArgument(inputArgument('file', 'the plaintext'))
    .addOption(keysOption('a public key'))
    .option('--armor', 'write text that can be pasted, for a small file')
    .action(async (file: string | undefined, options: EncryptOptions) =>
      (await import('../encryption.ts')).encrypt(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(withFormatOptions(command), 'the encrypted file')), {
    'To a key in a file': 'qubessec encrypt report.pdf -k backup.key.pub --out report.pdf.age',
    'From a pipe, to a key pair in the cluster and to a spare key':
      'tar c reports | qubessec encrypt -k qkkp/orders -k backup.key.pub --out reports.tar.age',
  });
}

export function addDecrypt(program: Command, io: Io): void {
  const command = program
    .command('decrypt')
    .summary('decrypt a file')
    .description('Decrypt a file with a key or its kept revisions. The file of --out appears only if all is authentic.')
    .addArgument(inputArgument('file', 'the encrypted file'))
    .addOption(keysOption('a private key'))
    .action(async (file: string | undefined, options: DecryptOptions) =>
      (await import('../encryption.ts')).decrypt(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(withFormatOptions(command), 'the plaintext')), {
    'With a key in a file': 'qubessec decrypt report.pdf.age -k backup.key --out restored.pdf',
    'With a key pair in the cluster, even after a rotation': 'qubessec decrypt reports.tar.age -k qkkp/orders | tar x',
  });
}
