import { type Command, Option } from 'commander';
import type { Io } from '../../io.ts';
import { withExamples } from '../../usage.ts';
import type { DeriveOptions } from '../derive.ts';
import { ENCODINGS } from '../encodings.ts';
import type { DecapsulateOptions, EncapsulateOptions } from '../exchange.ts';
import { algorithmOption, encodingOption, hexOption, inputArgument, inputPath, keyOption } from './options.ts';
import { SOURCE_HELP, wholeNumber, withResultOptions, withSourceOptions } from './options.ts';

export function addEncapsulate(program: Command, io: Io): void {
  const command = program
    .command('encapsulate')
    .summary('make a shared secret, and its ciphertext for a public key')
    .description('Make a new shared secret, and the ciphertext from which the holder of the private key recovers it.')
    .addOption(keyOption('the public key'))
    .option('--ciphertext <file>', 'where to write the ciphertext; needed except with -o json')
    .addOption(encodingOption())
    .action(async (options: EncapsulateOptions) => (await import('../exchange.ts')).encapsulate(options, io));
  withExamples(withSourceOptions(withResultOptions(command, 'the shared secret')), {
    'To a key in a file': 'qubessec encapsulate -k backup.key.pub --ciphertext ciphertext.bin --out secret.bin',
    'To a key pair in the cluster, with both results in JSON': 'qubessec encapsulate -k qkkp/orders -o json',
  });
}

export function addDecapsulate(program: Command, io: Io): void {
  const command = program
    .command('decapsulate')
    .summary('recover a shared secret from its ciphertext')
    .description(
      'Recover a shared secret. A wrong key gives a wrong secret and no error, unless the recipient is known.',
    )
    .addArgument(inputArgument('ciphertext', `raw, hex or base64: ${SOURCE_HELP}`))
    .addOption(keyOption('the private key'))
    .addOption(hexOption('--recipient', 'the SHA-256 of the public key that the ciphertext is for; picks the revision'))
    .addOption(encodingOption())
    .action(async (source: string | undefined, options: DecapsulateOptions) =>
      (await import('../exchange.ts')).decapsulate(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the shared secret')), {
    'From files': 'qubessec decapsulate ciphertext.bin -k backup.key --encoding hex',
    'From the cluster, with the revision that it was made for': 'qubessec decapsulate qes/session -k qkkp/orders',
  });
}

export function addDerive(program: Command, io: Io): void {
  const inputEncoding = 'how to read the secret; needed only if it is not 32 bytes long';
  const command = program
    .command('derive')
    .summary('derive a symmetric key from a shared secret')
    .description('Derive a symmetric key with HKDF. The same values give the same key as a QuantumDerivedKey or a Pod.')
    .addArgument(inputArgument('secret', `raw, hex or base64: ${SOURCE_HELP}`))
    .addOption(algorithmOption(['kdf'], 'HKDF-SHA256', 'HKDF-SHA256, HKDF-SHA384 or HKDF-SHA512'))
    .option('-l, --length <bytes>', 'the length of the key', wholeNumber, 32)
    .addOption(hexOption('--salt', 'the HKDF salt'))
    .addOption(hexOption('--info', 'the HKDF context'))
    .addOption(new Option('--input-encoding <encoding>', inputEncoding).choices(ENCODINGS))
    .addOption(encodingOption())
    .action(async (source: string | undefined, options: DeriveOptions) =>
      (await import('../derive.ts')).derive(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the key')), {
    'A 64-byte key, bound to the word "orders"': 'qubessec derive secret.bin -l 64 --info 6f7264657273 --out key.bin',
    'From a shared secret in the cluster': 'qubessec derive qes/session --encoding hex',
  });
}
