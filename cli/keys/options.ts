import { Argument, type Command, InvalidArgumentError, Option } from 'commander';
import { fromHex } from '../../shared/bytes.ts';
import { type Algorithm, ALGORITHMS, findAlgorithm, type Sort } from '../../shared/crypto/algorithms.ts';
import { nearestName } from '../../shared/problems.ts';
import { withClusterOptions } from '../cluster/connection.ts';
import { suggesting } from '../completion.ts';
import { STANDARD_STREAM } from '../input.ts';
import type { Io } from '../io.ts';
import { outputOption, repeatable, UsageError } from '../usage.ts';
import { ENCODINGS } from './encodings.ts';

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

/** Ends the flags of a command that reads a source: `-o`, and kubectl's flags for finding the cluster. */
export function withSourceOptions(command: Command): Command {
  return withClusterOptions(command.addOption(outputOption()));
}

/** `-a`, which takes any spelling of an algorithm of the given sorts, and gives the command its row. */
export function algorithmOption(sorts: readonly Sort[], usual: string, description: string): Option {
  const rows = ALGORITHMS.filter(({ sort }) => sorts.includes(sort));
  const names = rows.map(({ name }) => name);
  const parse = (text: string): Algorithm => {
    const row = findAlgorithm(text);
    if (row && rows.includes(row)) return row;
    const nearest = nearestName(text, names);
    const hint = !row && nearest.isClose ? `Did you mean ${nearest.name}? ` : '';
    throw new InvalidArgumentError(`${hint}Use one of ${names.join(', ')}.`);
  };
  const option = new Option('-a, --algorithm <name>', description).argParser(parse).default(parse(usual), usual);
  return suggesting(option, names);
}
