import { type Command, Option } from 'commander';
import type { Io } from '../../io.ts';
import { outputOption, withExamples } from '../../usage.ts';
import type { ConvertOptions } from '../convert.ts';
import type { InspectOptions } from '../inspect.ts';
import type { KeyFormat } from '../key-file.ts';
import type { KeygenOptions } from '../keygen.ts';
import { algorithmOption, forceOption, inputArgument, inputPath, SOURCE_HELP } from './options.ts';
import { withResultOptions, withSourceOptions } from './options.ts';

const KEY_FORMATS: readonly KeyFormat[] = ['pem', 'der', 'jwk', 'cose', 'age'];

export function addKeygen(program: Command, io: Io): void {
  const command = program
    .command('keygen')
    .summary('make a key pair')
    .description('Make a key pair. Only its owner can read the file of the private key.')
    .addOption(
      algorithmOption(['kem', 'signature'], 'X-Wing', 'a KEM or signature algorithm; "qubessec algorithms" lists them'),
    )
    .requiredOption('--out <file>', 'where to write the private key; - for standard output')
    .option('--public-out <file>', 'where to write the public key (default: the file of --out, with .pub added)')
    .addOption(new Option('--format <format>', 'the form of both files').choices(KEY_FORMATS).default('pem'))
    .addOption(forceOption())
    .addOption(outputOption())
    .action(async (options: KeygenOptions) => (await import('../keygen.ts')).keygen(options, io));
  withExamples(command, {
    'A key pair for encryption, in backup.key and backup.key.pub': 'qubessec keygen --out backup.key',
    'A key pair for signatures': 'qubessec keygen -a ML-DSA-65 --out release.key',
  });
}

export function addInspect(program: Command, io: Io): void {
  const command = program
    .command('inspect')
    .summary('describe a key, a certificate or an encrypted file')
    .description('Describe a key with its kept revisions, a certificate chain or an age file. Nothing secret is shown.')
    .addArgument(inputArgument('source', SOURCE_HELP))
    .action(async (source: string | undefined, options: InspectOptions) =>
      (await import('../inspect.ts')).inspect(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(command), {
    'The algorithm and fingerprint of a key': 'qubessec inspect backup.key',
    'Every revision of a key pair in the cluster': 'qubessec inspect qkkp/orders -n shop',
  });
}

export function addConvert(program: Command, io: Io): void {
  const command = program
    .command('convert')
    .summary('write a key as PEM, DER, JWK, COSE_Key or an age key')
    .description('Write a key in another format, or its public half. The format that it has is told from its content.')
    .addArgument(inputArgument('source', `the key: ${SOURCE_HELP}`))
    .addOption(new Option('--to <format>', 'the format to write').choices(KEY_FORMATS).default('pem'))
    .option('--public', 'write only the public key, of a private key or a certificate')
    .addOption(new Option('--private', 'take the private key of a Secret or resource').conflicts('public'))
    .action(async (source: string | undefined, options: ConvertOptions) =>
      (await import('../convert.ts')).convert(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the key')), {
    'The public half of a signing key, as a JWK': 'qubessec convert release.key --public --to jwk',
    'An X-Wing key as an identity for the age program': 'qubessec convert backup.key --to age --out identity.txt',
    'The public key of a key pair in the cluster': 'qubessec convert qkkp/orders --out orders.pub',
  });
}
