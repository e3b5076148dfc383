import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import manifest from '../../package.json' with { type: 'json' };
import { MAX_PEERS } from '../../shared/pod/annotations.ts';
import { ENCODINGS } from '../../shared/formats/key-encoding.ts';
import { MODES } from '../../shared/pod/plan.ts';
import { ROOT } from '../support/built-command.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const values = parse(read('manifests/chart/values.yaml'));
const schema = JSON.parse(read('manifests/chart/values.schema.json'));
const page = read('docs/reference/values.md');

/** Helm's own, for a chart that is a dependency. */
const NOT_OURS = ['global', 'enabled'];

/** Each value that the schema describes, by its dotted name. Groups of values have no description. */
function settingsOf({ properties }, defaults, prefix = '') {
  expect(Object.keys(properties).filter((key) => prefix || !NOT_OURS.includes(key))).toEqual(Object.keys(defaults));
  return Object.entries(defaults).flatMap(([key, fallback]) => {
    const { description } = properties[key];
    const name = `${prefix}${key}`;
    return description ? [{ name, fallback, description }] : settingsOf(properties[key], fallback, `${name}.`);
  });
}

test('the manual, the schema and values.yaml agree on every value, its default and its meaning', () => {
  const rows = [...page.matchAll(/^\| `(.+?)` \| `(.+?)` \| (.+) \|$/gm)];
  const documented = rows.map(([, name, fallback, description]) => ({ name, fallback: parse(fallback), description }));
  expect(documented).toEqual(settingsOf(schema, values));
});

test('the schema offers the choices that the webhook takes', () => {
  const { sidecar, policy } = schema.properties;
  expect(sidecar.properties).toMatchObject({
    encoding: { enum: ENCODINGS },
    mode: { enum: MODES },
    maxPeers: { maximum: MAX_PEERS },
  });
  expect(policy.properties.preset.enum).toEqual([
    '',
    ...Object.keys(parse(read('manifests/chart/generated/policies.yaml'))),
  ]);
});

test("the chart has the package's version", () => {
  const { version } = manifest;
  expect(parse(read('manifests/chart/Chart.yaml'))).toMatchObject({ version, appVersion: version });
});
