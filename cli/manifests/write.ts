import { type ScalarTag, stringify, type Tags } from 'yaml';
import type { ManifestOutputOptions } from '../io/flags.ts';
import { type Io, printJson } from '../io/io.ts';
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
