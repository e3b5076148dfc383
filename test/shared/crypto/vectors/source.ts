import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { toHex } from '../../../../shared/bytes.ts';
import { outsideData } from '../../../support/outside-data.ts';
import { NEEDS_VECTORS } from '../../../support/skipped-vectors.ts';

export const hex = (digits = '') => Buffer.from(digits, 'hex');
export const base64 = (digits) => Buffer.from(digits, 'base64');

export function expectBytes(actual, expected) {
  expect(toHex(actual)).toBe(toHex(expected));
}

/** Declares the tests of one folder of outside vectors, or one skipped test when the folder is absent. */
export function describeSource(name, declare) {
  const folder = outsideData(`vectors/${name}`);
  const bytes = (file) => readFileSync(join(folder, file));
  const source = {
    bytes,
    json: (file) => JSON.parse(bytes(file)),
    list: (inner = '') => readdirSync(join(folder, inner)).sort(),
    /** The cases of an ACVP file, each with the fields of its group. */
    acvp: (file) =>
      source.json(file).testGroups.flatMap(({ tests, ...group }) => tests.map((t) => ({ ...group, ...t }))),
    /** Paragraphs of `name = value` or `name: value` lines. */
    records: (file) =>
      String(bytes(file))
        .split(/\n\s*\n/)
        .map((text) => Object.fromEntries([...text.matchAll(/^(\w+) *[:=] *(\S*)/gm)].map(([, k, v]) => [k, v])))
        .filter((record) => 'msg' in record),
  };
  describe(name, () => (folder ? declare(source) : it.skip(NEEDS_VECTORS)));
}
