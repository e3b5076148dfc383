import { type ScalarTag, stringify, type Tags } from 'yaml';
import { fromText } from '../../shared/bytes.ts';
import type { ManifestOutputOptions } from '../io/flags.ts';
import { type Io, printJson } from '../io/io.ts';
import { writeOutputs } from '../io/output.ts';
import { resolvePlainScalar } from './yaml.ts';

/** Quotes the text that kubectl would otherwise take for a number, a boolean or null. */
const ambiguousText: ScalarTag = {
  tag: 'tag:yaml.org,2002:str',
  default: true,
  identify: (value) => typeof value === 'string' && (resolvePlainScalar(value) !== value || value === '<<'),
  resolve: (text) => text,
  stringify: ({ value }) => JSON.stringify(value),
};

export function formatManifests(objects: readonly object[]): string {
  const options = { customTags: (tags: Tags): Tags => [ambiguousText, ...tags], aliasDuplicateObjects: false };
  return objects.map((object) => stringify(object, { ...options, lineWidth: 0 })).join('---\n');
}

/** Prints objects for `kubectl apply -f -`: as YAML documents, or as one List in JSON. */
export function printManifests(io: Io, { output }: ManifestOutputOptions, items: readonly object[]): void {
  if (output === 'json') printJson(io, { apiVersion: 'v1', kind: 'List', items });
  else io.stdout.write(formatManifests(items));
}

export interface ManifestResultOptions extends ManifestOutputOptions {
  readonly out: string;
  readonly force?: boolean;
}

/** Writes objects to `--out`. As from kubectl, JSON is a List only if there are several. */
export async function writeManifests(
  items: readonly object[],
  { output, out, force = false, isPrivate }: ManifestResultOptions & { readonly isPrivate: boolean },
  io: Io,
): Promise<void> {
  const json = items.length === 1 ? items[0] : { apiVersion: 'v1', kind: 'List', items };
  const text = output === 'json' ? `${JSON.stringify(json, undefined, 2)}\n` : formatManifests(items);
  await writeOutputs([{ path: out, isPrivate, content: [fromText(text)] }], force, io);
}
