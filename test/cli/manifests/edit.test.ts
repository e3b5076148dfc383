import { expect, test } from 'vitest';
import { editManifestFile } from '../../../cli/manifests/edit.ts';
import { locate, parseManifests } from '../../../cli/manifests/manifest.ts';
import { SAVED_AS } from '../keys/shell.ts';

const HEAD = 'apiVersion: v1\nkind: Secret\n';
const JSON_HEAD = '"apiVersion":"v1","kind":"Secret"';

/** Sets `a` and `c` in the data of the last object. */
function edited(content) {
  const bytes = Buffer.from(content);
  const mapping = locate(parseManifests('file', bytes).at(-1).source, 'data');
  const fields = new Map(Object.entries({ a: 'new', c: 'added' }));
  return Buffer.from(editManifestFile({ path: 'file', bytes }, [{ mapping, fields }]));
}

test.each([
  [
    'data:\n  a: old # why\n  b: x  # é\n  # next\ntype: t',
    'data:\n  a: new # why\n  b: x  # é\n  c: added\n  # next\ntype: t',
  ],
  ["data:\n    a:   'old'", "data:\n    a:   'new'\n    c: added"],
  ['data:\n  a: >- # why\n    o\n    ld\n\ntype: t\n', 'data:\n  a: new # why\n  c: added\n\ntype: t\n'],
  ['data:\n  a:\n    old\n  b: |\n    x\n', 'data:\n  a:\n    new\n  b: |\n    x\n  c: added\n'],
  ['data:\n  a: # to do\n', 'data:\n  a: new # to do\n  c: added\n'],
  ['data: { a: old } # why\n', 'data: { a: new, "c": "added" } # why\n'],
  ['data: {}\n', 'data: { "a": "new", "c": "added" }\n'],
  ['data:\ntype: t\n', 'data: { "a": "new", "c": "added" }\ntype: t\n'],
])('edits %j', (before, after) => {
  expect(edited(HEAD + before).toString()).toBe(HEAD + after);
});

test('keeps JSON as JSON, also in a stream of objects', () => {
  const file = (fields) => `{${JSON_HEAD}}\n{${JSON_HEAD},"data": {\n\t${fields}\n}}`;
  expect(edited(file('"a": "old"')).toString()).toBe(file('"a": "new",\n\t"c": "added"'));
});

test.each(['a byte-order mark', 'CRLF', 'CR alone', 'UTF-16 from PowerShell', 'big-endian UTF-16'])(
  'keeps %s',
  (form) => {
    const file = (fields) => Buffer.from(SAVED_AS[form](`# 🔑\n${HEAD}---\n\uFEFF${HEAD}data:\n  ${fields}\n`));
    expect(edited(file('a: old'))).toEqual(file('a: new\n  c: added'));
  },
);

test.each(['data:\n  a: &shared old\n  b: *shared\n', 'stringData: &shared { a: old }\ndata: *shared\n'])(
  'refuses %j, where the edit would reach another value',
  (fields) => expect(() => edited(HEAD + fields)).toThrow(/without changing other values/),
);
