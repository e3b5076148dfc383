import { type Command, Option } from 'commander';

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
