/* Reads KEY=VALUE lines as "kubectl create secret --from-env-file" does. No message quotes a line. */
import { QubessecError } from '../../shared/errors.ts';
import { isEntryName } from '../../shared/kubernetes/names.ts';
import { inputName } from '../io/input.ts';
import { type Io, warn } from '../io/io.ts';
import { decodeText } from '../manifests/manifest.ts';
import { readManifestFile } from '../manifests/read.ts';
import { ManifestError } from '../manifests/yaml.ts';

/** What a shell or a dotenv library would remove, and kubectl keeps. Once it is sealed, nobody can see the mistake. */
const KEPT_IN_VALUE: readonly [RegExp, string][] = [
  [/^\s*["'“‘]/, 'The quotes are'],
  [/\s#/, 'The text from # on is'],
  [/^\s|\s$/, 'The white space around it is'],
];

function readLine(line: string, number: number, env: Io['env']): [string, string] {
  const [, key = '', given] = /^([^=]*)(?:=(.*))?$/s.exec(line) ?? [];
  if (!isEntryName(key)) {
    const remedy = /^export\s/.test(key)
      ? 'Remove "export".'
      : 'A key has letters, digits, "-", "_" and ".", and no space before "=".';
    throw new ManifestError(number, `This is not KEY=VALUE. ${remedy} For a value of several lines, use --from-file.`);
  }
  const value = given ?? (Object.hasOwn(env, key) ? env[key] : undefined);
  if (value !== undefined) return [key, value];
  throw new ManifestError(
    number,
    'This line has no "=", and names no environment variable that is set. Add the value.',
  );
}

export async function readEnvFile(path: string, io: Io): Promise<[key: string, value: string][]> {
  const { bytes } = await readManifestFile(path, io);
  const place = (line: number): string => `${inputName(path)}, line ${line}`;
  try {
    const lines = decodeText(bytes).split('\n');
    return lines.flatMap((line, index) => {
      if (/^\s*(#|$)/.test(line)) return [];
      const [key, value] = readLine(line.trimStart(), index + 1, io.env);
      const kept = KEPT_IN_VALUE.find(([pattern]) => pattern.test(value))?.[1];
      if (kept) warn(io, `${place(index + 1)}: ${kept} part of the value, as with kubectl.`);
      return [[key, value]];
    });
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    throw new QubessecError(error.code, `Cannot read ${place(error.line)}: ${error.message}`);
  }
}
