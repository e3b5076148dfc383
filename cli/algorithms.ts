import type { Command } from 'commander';
import { type Algorithm, ALGORITHMS } from '../shared/crypto/algorithms.ts';
import { formatTable, type Io, type OutputOptions, printResult } from './io/io.ts';
import { outputOption, withExamples } from './io/flags.ts';

const HEADER = ['NAME', 'TYPE', 'LEVEL', 'HYBRID', 'PUBLIC KEY', 'OUTPUT', 'ALIASES'];

/** The fields that scripts may rely on. Lengths are in bytes. */
function describe(algorithm: Algorithm): Record<string, unknown> {
  const { name, type, family, level, hybrid, aliases } = algorithm;
  const common = { name, type, family, level, hybrid, aliases };
  if (algorithm.type === 'kdf') return { ...common, maxLength: algorithm.maxLength };
  const key = { ...common, oid: algorithm.oid, publicKeyLength: algorithm.publicKeyLength };
  return algorithm.type === 'kem'
    ? { ...key, ciphertextLength: algorithm.ciphertextLength }
    : { ...key, signatureLength: algorithm.signatureLength, takesContext: algorithm.takesContext };
}

function sizesOf(algorithm: Algorithm): (number | string)[] {
  if (algorithm.type === 'kdf') return ['-', `up to ${algorithm.maxLength}`];
  const output = algorithm.type === 'kem' ? algorithm.ciphertextLength : (algorithm.signatureLength ?? 'varies');
  return [algorithm.publicKeyLength, output];
}

function rowOf(algorithm: Algorithm): string[] {
  const { name, type, level, hybrid, aliases } = algorithm;
  return [name, type, level, hybrid ? 'yes' : 'no', ...sizesOf(algorithm), aliases.join(', ')].map(String);
}

export function addAlgorithmsCommand(program: Command, io: Io): void {
  const command = program
    .command('algorithms')
    .summary('list the algorithms')
    .description(
      'List the algorithms, with their NIST security level and the bytes in a public key and in a ciphertext, signature or derived key.',
    )
    .addOption(outputOption())
    .action((options: OutputOptions) =>
      printResult(io, options, ALGORITHMS.map(describe), formatTable([HEADER, ...ALGORITHMS.map(rowOf)])),
    );
  withExamples(command, {
    'As a table': 'qubessec algorithms',
    'With OIDs, for a script': 'qubessec algorithms -o json',
  });
}
