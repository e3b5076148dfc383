// The reference of the chart's values: the descriptions of values.schema.json with the defaults of values.yaml.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parse, stringify } from 'yaml';

const INTRODUCTION = `# Chart values

<!-- Generated from manifests/chart/values.schema.json and values.yaml by \`npm run generate\`. -->

[Install](install.md) explains the main choices.

| Value | Default | Meaning |
| --- | --- | --- |
`;
const ONE_LINE = { version: '1.1', collectionStyle: 'flow', flowCollectionPadding: false, lineWidth: 0 };

const read = (name) => parse(readFileSync(resolve(import.meta.dirname, '../../manifests/chart', name), 'utf8'));

/** A group of values has no description, and gives a row for each value in it. */
function rowsOf({ properties }, defaults, prefix = '') {
  return Object.entries(defaults).flatMap(([key, fallback]) => {
    const { description } = properties[key];
    if (!description) return rowsOf(properties[key], fallback, `${prefix}${key}.`);
    return `| \`${prefix}${key}\` | \`${stringify(fallback, ONE_LINE).trim()}\` | ${description} |\n`;
  });
}

export function valuesReference() {
  return INTRODUCTION + rowsOf(read('values.schema.json'), read('values.yaml')).join('');
}
