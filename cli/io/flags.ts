// Flags, argument parsers and help that several commands share. Loaded at every start, so it must stay light.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { GROUP, KIND_NAMES, RESOURCE_KINDS, type ResourceKind } from '../../shared/api/group.ts';
import { QubessecError } from '../../shared/errors.ts';

/** The command line itself is wrong, as opposed to what it names. The command exits with 2. */
export class UsageError extends QubessecError {
  constructor(message: string) {
    super('usage', message);
  }
}

/** `-o`, with any formats that one command has beyond text and JSON. */
export function outputOption(...moreFormats: string[]): Option {
  return new Option('-o, --output <format>', 'how to print the result')
    .choices(['text', 'json', ...moreFormats])
    .default('text')
    .argParser((value: string) => {
      const formats = ['text', 'json', ...moreFormats];
      if (formats.includes(value)) return value;
      // Most tools outside Kubernetes take a file name after -o.
      const hint = /[./]/.test(value) ? ' A file to write is named with --out.' : '';
      throw new InvalidArgumentError(`Choose one of ${formats.join(', ')}.${hint}`);
    });
}

/** Ends a command's help with examples, given as `{ 'What it does': 'qubessec ...' }`. */
export function withExamples(command: Command, examples: Readonly<Record<string, string>>): Command {
  const blocks = Object.entries(examples).map(([purpose, line]) => `  # ${purpose}\n  ${line}`);
  return command.addHelpText('after', `\nExamples:\n${blocks.join('\n\n')}`);
}

/** The parser of an option that may be given several times. */
export function repeatable(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export interface ManifestOptions {
  readonly filename: readonly string[];
  readonly recursive?: boolean;
}

/** kubectl's `-f` and `-R`. One `-f` also takes several files, so a shell pattern can follow it. */
export function withManifestOptions(command: Command): Command {
  return command
    .requiredOption('-f, --filename <file...>', 'YAML or JSON files, folders of them, or - for standard input')
    .option('-R, --recursive', 'also read the folders inside a folder');
}

export interface ManifestOutputOptions {
  readonly output: 'yaml' | 'json';
}

/** `-o` for a command whose result is manifests. */
export function manifestOutputOption(): Option {
  return new Option('-o, --output <format>', 'how to print the manifests').choices(['yaml', 'json']).default('yaml');
}

/** What shell completion offers for an option. */
export const suggestions = new WeakMap<Option, readonly string[]>();

/** Offers values for an option that also accepts other spellings, and so cannot list them as its choices. */
export function suggesting(option: Option, values: readonly string[]): Option {
  suggestions.set(option, values);
  return option;
}

/** The kind that a word names, in any spelling that kubectl accepts. */
export function resourceKindNamed(word: string): ResourceKind | undefined {
  const given = word.toLowerCase();
  return RESOURCE_KINDS.find((kind) => {
    const names = [kind.toLowerCase(), KIND_NAMES[kind].plural, KIND_NAMES[kind].shortName];
    return names.some((name) => given === name || given === `${name}.${GROUP}`);
  });
}
