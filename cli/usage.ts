import { type Command, InvalidArgumentError, Option } from 'commander';
import { QubessecError } from '../shared/errors.ts';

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
