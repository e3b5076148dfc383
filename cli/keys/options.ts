import { Argument, type Command, InvalidArgumentError, Option } from 'commander';
import { USE_CASES } from '../../shared/api/use-cases.ts';
import { fromHex } from '../../shared/bytes.ts';
import { type Algorithm, ALGORITHMS, findAlgorithm, type AlgorithmType } from '../../shared/crypto/algorithms.ts';
import type { HASH_NAMES } from '../../shared/crypto/selftest/hashes.ts';
import { nearestName } from '../../shared/problems.ts';
import { withClusterOptions } from '../cluster/connection.ts';
import { STANDARD_STREAM } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { outputOption, repeatable, UsageError, suggesting } from '../io/flags.ts';
import { ENCODINGS } from '../io/encodings.ts';

export const SOURCE_HELP = "a file, a Secret's folder or manifest, or KIND/NAME in the cluster";

export function inputArgument(name: string, what: string): Argument {
  return new Argument(`[${name}]`, `${what} (default: standard input)`);
}

/** Without a file and without a pipe, waiting for the keyboard would look like a hang. `-` still asks for that. */
export function inputPath(given: string | undefined, io: Io): string {
  if (given === undefined && io.stdin.isTTY) throw new UsageError('Name the file to read, or pipe it in.');
  return given ?? STANDARD_STREAM;
}

function onlyOnce(value: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError('This command takes one key.');
  return value;
}

export function keyOption(what: string): Option {
  return new Option('-k, --key <source>', `${what}: ${SOURCE_HELP}`).makeOptionMandatory().argParser(onlyOnce);
}

export function keysOption(what: string): Option {
  const option = new Option('-k, --key <source>', `${what}: ${SOURCE_HELP}; may be repeated`);
  return option.makeOptionMandatory().argParser(repeatable);
}

export function hexOption(flag: string, description: string): Option {
  return new Option(`${flag} <hex>`, description).argParser((text) => {
    const bytes = fromHex(text);
    if (!bytes)
      throw new InvalidArgumentError('Give two hex digits for each byte; `printf TEXT | xxd -p` converts text.');
    return bytes;
  });
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Give a whole number of bytes.');
  return Number(text);
}

export function encodingOption(): Option {
  const description = 'how to write bytes (default: raw; hex on a terminal and in JSON)';
  return new Option('--encoding <encoding>', description).choices(ENCODINGS);
}

export function forceOption(): Option {
  return new Option('--force', 'replace files that exist');
}

export function withResultOptions(command: Command, what: string): Command {
  return command
    .addOption(new Option('--out <file>', `where to write ${what}`).default(STANDARD_STREAM, 'standard output'))
    .addOption(forceOption());
}

export function passphraseOption(): Option {
  return new Option('--passphrase-file <file>', 'the passphrase of an encrypted key, if it is not to be typed');
}

/** The last flags of every command that reads a source: `-o`, and kubectl's flags for finding the cluster. */
export function withSourceOptions(command: Command): Command {
  return withClusterOptions(command.addOption(passphraseOption()).addOption(outputOption()));
}

/** The flags that pick an algorithm as a key pair's spec does. */
export function withPurposeOptions(command: Command): Command {
  const useCase = new Option('--use-case <name>', 'pick the algorithm by purpose').choices(Object.keys(USE_CASES));
  const options = [
    useCase.conflicts('securityLevel'),
    new Option('--security-level <level>', 'pick it by NIST security category').choices(['1', '3', '5']),
    new Option('--mode <mode>', 'with a classical algorithm, or without').choices(['hybrid', 'pq-only']),
    new Option('--type <type>', 'what to pick it for (default: kem)').choices(['kem', 'signature']),
  ];
  for (const option of options) command.addOption(option.conflicts('algorithm'));
  return command;
}

/** `-a`, which accepts any spelling of an algorithm of the given types, and parses it into an `Algorithm`. */
export function algorithmOption(types: readonly AlgorithmType[], defaultName: string, description: string): Option {
  const rows = ALGORITHMS.filter(({ type }) => types.includes(type));
  const names = rows.map(({ name }) => name);
  const parse = (text: string): Algorithm => {
    const row = findAlgorithm(text);
    if (row && rows.includes(row)) return row;
    const nearest = nearestName(text, names);
    const hint = !row && nearest.isClose ? `Did you mean ${nearest.name}? ` : '';
    throw new InvalidArgumentError(`${hint}Use one of ${names.join(', ')}.`);
  };
  const option = new Option('-a, --algorithm <name>', description)
    .argParser(parse)
    .default(parse(defaultName), defaultName);
  return suggesting(option, names);
}

export interface HashFunction {
  /** Node's name for it. */
  readonly name: string;
  /** The self-test that covers it. A truncated hash runs on the core of its longer sibling. */
  readonly testedAs: (typeof HASH_NAMES)[number];
  /** Only for an extendable function: twice its strength, which is what resisting collisions takes. */
  readonly defaultLength?: number;
}

const SHA_256: HashFunction = { name: 'sha256', testedAs: 'SHA-256' };

const HASHES: readonly HashFunction[] = [
  SHA_256,
  { name: 'sha384', testedAs: 'SHA-512' },
  { name: 'sha512', testedAs: 'SHA-512' },
  { name: 'sha3-256', testedAs: 'SHA3-256' },
  { name: 'sha3-384', testedAs: 'SHA3-512' },
  { name: 'sha3-512', testedAs: 'SHA3-512' },
  { name: 'shake128', testedAs: 'SHAKE128', defaultLength: 32 },
  { name: 'shake256', testedAs: 'SHAKE256', defaultLength: 64 },
];

/** Without regard to case, hyphens or underscores, as for every other algorithm. */
function findHash(text: string): HashFunction | undefined {
  const fold = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');
  return HASHES.find(({ name }) => fold(name) === fold(text));
}

export function hashOption(): Option {
  const names = HASHES.map(({ name }) => name);
  const option = new Option('-a, --algorithm <name>', `one of ${names.join(', ')}`).argParser((text) => {
    const found = findHash(text);
    if (!found) throw new InvalidArgumentError(`Use one of ${names.join(', ')}.`);
    return found;
  });
  return suggesting(option.default(SHA_256, SHA_256.name), names);
}
