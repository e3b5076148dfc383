// The flags and help of the commands for keys and files. Each loads its implementation only when it runs.
import { Option, type Command } from 'commander';
import type { Io } from '../io/io.ts';
import { outputOption, withExamples } from '../io/flags.ts';
import type { ConvertOptions } from './convert.ts';
import type { DeriveOptions } from './derive.ts';
import { ENCODINGS } from '../io/encodings.ts';
import type { DecryptOptions, EncryptOptions } from './encryption.ts';
import type { DecapsulateOptions, EncapsulateOptions } from './exchange.ts';
import type { HashOptions } from './hash.ts';
import type { InspectOptions } from './inspect.ts';
import type { KeyFormat } from './key-file.ts';
import type { KeygenOptions } from './keygen.ts';
import {
  SOURCE_HELP,
  algorithmOption,
  encodingOption,
  forceOption,
  hexOption,
  inputArgument,
  inputPath,
  keyOption,
  keysOption,
  wholeNumber,
  withPurposeOptions,
  withResultOptions,
  withSourceOptions,
  hashOption,
} from './options.ts';
import type { SignOptions, VerifyOptions } from './signing.ts';

const KEY_FORMATS: readonly KeyFormat[] = ['pem', 'der', 'jwk', 'cose', 'age'];

function addKeygen(program: Command, io: Io): void {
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
    .action(async (options: KeygenOptions) => (await import('./keygen.ts')).keygen(options, io));
  withExamples(withPurposeOptions(command), {
    'A key pair for encryption, in backup.key and backup.key.pub': 'qubessec keygen --out backup.key',
    'A key pair for signatures': 'qubessec keygen -a ML-DSA-65 --out release.key',
    'The algorithm that a resource would get': 'qubessec keygen --use-case backup-archive --out archive.key',
  });
}

function addInspect(program: Command, io: Io): void {
  const command = program
    .command('inspect')
    .summary('describe a key, a certificate or an encrypted file')
    .description('Describe a key with its kept revisions, a certificate chain or an age file. Nothing secret is shown.')
    .addArgument(inputArgument('source', SOURCE_HELP))
    .action(async (source: string | undefined, options: InspectOptions) =>
      (await import('./inspect.ts')).inspect(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(command), {
    'The algorithm and fingerprint of a key': 'qubessec inspect backup.key',
    'Every revision of a key pair in the cluster': 'qubessec inspect qkkp/orders -n shop',
  });
}

function addConvert(program: Command, io: Io): void {
  const command = program
    .command('convert')
    .summary('write a key as PEM, DER, JWK, COSE_Key, an age key or PKCS#12')
    .description('Write a key in another format, or its public half. The format that it has is told from its content.')
    .addArgument(inputArgument('source', `the key: ${SOURCE_HELP}`))
    .addOption(new Option('--to <format>', 'the format to write').choices([...KEY_FORMATS, 'pkcs12']).default('pem'))
    .option('--public', 'write only the public key, of a private key or a certificate')
    .addOption(new Option('--private', 'take the private key of a Secret or resource').conflicts('public'))
    .action(async (source: string | undefined, options: ConvertOptions) =>
      (await import('./convert.ts')).convert(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the key')), {
    'The public half of a signing key, as a JWK': 'qubessec convert release.key --public --to jwk',
    'An X-Wing key as an identity for the age program': 'qubessec convert backup.key --to age --out identity.txt',
    'The public key of a key pair in the cluster': 'qubessec convert qkkp/orders --out orders.pub',
    'A certificate and its key for Java': 'qubessec convert qc/api --to pkcs12 --out api.p12',
  });
}

function addEncapsulate(program: Command, io: Io): void {
  const command = program
    .command('encapsulate')
    .summary('make a shared secret, and its ciphertext for a public key')
    .description('Make a new shared secret, and the ciphertext from which the holder of the private key recovers it.')
    .addOption(keyOption('the public key'))
    .option('--ciphertext <file>', 'where to write the ciphertext; needed except with -o json')
    .addOption(encodingOption())
    .action(async (options: EncapsulateOptions) => (await import('./exchange.ts')).encapsulate(options, io));
  withExamples(withSourceOptions(withResultOptions(command, 'the shared secret')), {
    'To a key in a file': 'qubessec encapsulate -k backup.key.pub --ciphertext ciphertext.bin --out secret.bin',
    'To a key pair in the cluster, with both results in JSON': 'qubessec encapsulate -k qkkp/orders -o json',
  });
}

function addDecapsulate(program: Command, io: Io): void {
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
      (await import('./exchange.ts')).decapsulate(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the shared secret')), {
    'From files': 'qubessec decapsulate ciphertext.bin -k backup.key --encoding hex',
    'From the cluster, with the revision that it was made for': 'qubessec decapsulate qes/session -k qkkp/orders',
  });
}

function addDerive(program: Command, io: Io): void {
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
      (await import('./derive.ts')).derive(inputPath(source, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the key')), {
    'A 64-byte key, bound to the word "orders"': 'qubessec derive secret.bin -l 64 --info 6f7264657273 --out key.bin',
    'From a shared secret in the cluster': 'qubessec derive qes/session --encoding hex',
  });
}

function contextOption(): Option {
  return hexOption('--signing-context', 'the context string that the signature is bound to, as spec.context');
}

function addSign(program: Command, io: Io): void {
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
      (await import('./signing.ts')).sign(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(command, 'the signature')), {
    'With a key in a file': 'qubessec sign report.pdf -k release.key --out report.sig',
    'With a key pair in the cluster, as a JWS':
      'qubessec sign report.pdf -k qskp/release --format jws --out report.jws',
  });
}

function addVerify(program: Command, io: Io): void {
  const command = program
    .command('verify')
    .summary('check the signature of a file')
    .description('Check the signature of a file. The exit code is 0 if it is valid, and 1 if not.')
    .addArgument(inputArgument('file', 'the message'))
    .addOption(keyOption('the public key or certificate'))
    .requiredOption('-s, --signature <source>', `raw, hex, base64 or a JWS: ${SOURCE_HELP}`)
    .addOption(contextOption())
    .action(async (file: string | undefined, options: VerifyOptions) =>
      (await import('./signing.ts')).verify(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(command), {
    'With a key in a file': 'qubessec verify report.pdf -k release.key.pub -s report.sig',
    'With any kept revision of a key pair in the cluster': 'qubessec verify report.pdf -k qskp/release -s report.jws',
  });
}

function addHash(program: Command, io: Io): void {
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
      (await import('./hash.ts')).hash(files.length > 0 ? files : [inputPath(undefined, io)], options, io),
    );
  withExamples(command, {
    'SHA-256': 'qubessec hash report.pdf',
    '48 bytes of SHAKE256': 'qubessec hash -a shake256 -l 48 report.pdf',
  });
}

function withFormatOptions(command: Command): Command {
  const format = new Option('--format <format>', "age streams any size; hpke is a message of the sidecar's socket");
  const aead = new Option('--aead <name>', 'for hpke: the cipher, if not AES-256-GCM');
  return command
    .addOption(format.choices(['age', 'hpke']).default('age'))
    .addOption(aead.choices(['AES-256-GCM', 'ChaCha20-Poly1305']))
    .addOption(hexOption('--info', 'for hpke: the application context'))
    .addOption(hexOption('--aad', 'for hpke: associated data'));
}

function addEncrypt(program: Command, io: Io): void {
  const command = program
    .command('encrypt')
    .summary('encrypt a file of any size to public keys')
    .description('Encrypt a file of any size to one or more KEM keys. With X-Wing keys, the age program can read it.')
    .addArgument(inputArgument('file', 'the plaintext'))
    .addOption(keysOption('a public key'))
    .option('--armor', 'write text that can be pasted, for a small file')
    .action(async (file: string | undefined, options: EncryptOptions) =>
      (await import('./encryption.ts')).encrypt(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(withFormatOptions(command), 'the encrypted file')), {
    'To a key in a file': 'qubessec encrypt report.pdf -k backup.key.pub --out report.pdf.age',
    'From a pipe, to a key pair in the cluster and to a spare key':
      'tar c reports | qubessec encrypt -k qkkp/orders -k backup.key.pub --out reports.tar.age',
  });
}

function addDecrypt(program: Command, io: Io): void {
  const command = program
    .command('decrypt')
    .summary('decrypt a file')
    .description('Decrypt a file with a key or its kept revisions. The file of --out appears only if all is authentic.')
    .addArgument(inputArgument('file', 'the encrypted file'))
    .addOption(keysOption('a private key'))
    .action(async (file: string | undefined, options: DecryptOptions) =>
      (await import('./encryption.ts')).decrypt(inputPath(file, io), options, io),
    );
  withExamples(withSourceOptions(withResultOptions(withFormatOptions(command), 'the plaintext')), {
    'With a key in a file': 'qubessec decrypt report.pdf.age -k backup.key --out restored.pdf',
    'With a key pair in the cluster, even after a rotation': 'qubessec decrypt reports.tar.age -k qkkp/orders | tar x',
  });
}

/** In the order of the help. */
const COMMANDS = [
  addKeygen,
  addEncrypt,
  addDecrypt,
  addSign,
  addVerify,
  addEncapsulate,
  addDecapsulate,
  addDerive,
  addHash,
  addInspect,
  addConvert,
];

export function addFileCommands(program: Command, io: Io): void {
  for (const addCommand of COMMANDS) addCommand(program, io);
}
