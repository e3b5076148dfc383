import { type Command, InvalidArgumentError, Option } from 'commander';
import { suggesting } from '../../completion.ts';
import type { Io } from '../../io.ts';
import { outputOption, withExamples } from '../../usage.ts';
import type { HashOptions } from '../hash.ts';
import { findHash, HASHES, SHA_256 } from '../hashes.ts';
import type { SignOptions, VerifyOptions } from '../signing.ts';
import { encodingOption, hexOption, inputArgument, inputPath, keyOption, SOURCE_HELP } from './options.ts';
import { wholeNumber, withResultOptions, withSourceOptions } from './options.ts';

function contextOption(): Option {
  return hexOption('--signing-context', 'the context string that the signature is bound to, as spec.context');
}

function hashOption(): Option {
  const names = HASHES.map(({ name }) => name);
  const option = new Option('-a, --algorithm <name>', `one of ${names.join(', ')}`).argParser((text) => {
    const found = findHash(text);
    if (!found) throw new InvalidArgumentError(`Use one of ${names.join(', ')}.`);
    return found;
  });
  return suggesting(option.default(SHA_256, SHA_256.name), names);
}

export function addSign(program: Command, io: Io): void {
  const format = new Option('--format <format>', 'raw is the bare signature; jws is a compact JWS, for ML-DSA');
  const command = program
    .command('sign')
    .summary('sign a file')
    .description('Sign a file, as a QuantumSignMessage signs a message.')
    .addArgument(inputArgument('file', 'the message'))
    .addOption(keyOption('the private key'))
    .addOption(contextOption())
    .addOption(format.choices(['raw', 'jws']).default('raw'))
    .addOption(encodingOption())
    .action(async (file: string | undefined, options: SignOptions) =>
      (await import('../signing.ts')).sign(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the signature')), {
    'With a key in a file': 'qubessec sign report.pdf -k release.key --out report.sig',
    'With a key pair in the cluster, as a JWS':
      'qubessec sign report.pdf -k qskp/release --format jws --out report.jws',
  });
}

export function addVerify(program: Command, io: Io): void {
  const command = program
    .command('verify')
    .summary('check the signature of a file')
    .description('Check the signature of a file. The exit code is 0 if it is valid, and 1 if not.')
    .addArgument(inputArgument('file', 'the message'))
    .addOption(keyOption('the public key or certificate'))
    .requiredOption('-s, --signature <source>', `raw, hex, base64 or a JWS: ${SOURCE_HELP}`)
    .addOption(contextOption())
    .action(async (file: string | undefined, options: VerifyOptions) =>
      (await import('../signing.ts')).verify(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(command), {
    'With a key in a file': 'qubessec verify report.pdf -k release.key.pub -s report.sig',
    'With any kept revision of a key pair in the cluster': 'qubessec verify report.pdf -k qskp/release -s report.jws',
  });
}

export function addHash(program: Command, io: Io): void {
  const command = program
    .command('hash')
    .summary('print the SHA-2, SHA-3 or SHAKE digest of files')
    .description('Print the digest of files of any size, in the form of sha256sum.')
    .argument('[files...]', 'the files (default: standard input)')
    .addOption(hashOption())
    .option(
      '-l, --length <bytes>',
      'the length of a SHAKE digest (default: 32 for shake128, 64 for shake256)',
      wholeNumber,
    )
    .addOption(outputOption())
    .action(async (files: string[], options: HashOptions) =>
      (await import('../hash.ts')).hash(files.length > 0 ? files : [inputPath(undefined, io)], options, io),
    );
  withExamples(command, {
    'SHA-256': 'qubessec hash report.pdf',
    '48 bytes of SHAKE256': 'qubessec hash -a shake256 -l 48 report.pdf',
  });
}
