import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ManifestError } from '../../../cli/manifests/yaml.ts';
import { describeFinding, errorAt } from '../../../cli/manifests/findings.ts';
import { locate, parseManifests } from '../../../cli/manifests/manifest.ts';
import { formatManifests } from '../../../cli/manifests/write.ts';
import { UNQUOTED_WORDS } from '../../support/unquoted-words.ts';

const HEAD = 'apiVersion: v1\nkind: Thing\nmetadata:\n  name: a\n';
const CLEAN = `${HEAD}spec:\n  city: Zürich\n  text: |\n    one\n    two\n`;
const THING = {
  apiVersion: 'v1',
  kind: 'Thing',
  metadata: { name: 'a' },
  spec: { city: 'Zürich', text: 'one\ntwo\n' },
};

const parse = (content) => parseManifests('in.yaml', Buffer.from(content));
const objects = (content) => parse(content).map(({ object }) => object);
const specOf = (text) => objects(HEAD + text)[0].spec;

function failure(content) {
  try {
    parse(content);
  } catch (error) {
    if (error instanceof ManifestError) return `${error.line}: ${error.message}`;
    throw error;
  }
  return 'no failure';
}

describe('a file as people save it', () => {
  const utf16 = () => Buffer.from(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`, 'utf16le');

  it.each(
    Object.entries({
      'a byte-order mark': `\uFEFF${CLEAN}`,
      'UTF-16 from PowerShell': utf16(),
      'big-endian UTF-16': utf16().swap16(),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      'empty documents and comments': `# one\n---\n---\n# two\n--- # three\n${CLEAN}---\nnull\n---\n`,
      'a mark after a separator': `---\n\uFEFF${CLEAN}`,
      'a YAML directive': `%YAML 1.1\n---\n${CLEAN}...\n`,
      'JSON indented with tabs': JSON.stringify(THING, undefined, '\t'),
      'a List': JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [THING] }),
      'a typed list': JSON.stringify({ apiVersion: 'v1', kind: 'ThingList', items: [{ ...THING, kind: undefined }] }),
    }),
  )('gives the same object with %s', (_, content) => {
    expect(objects(content)).toEqual([THING]);
  });

  it('reads the JSON objects that jq prints one after another, each at its own line', () => {
    const manifests = parse(`${JSON.stringify(THING)}\n${JSON.stringify(THING, undefined, 2)}\n`.repeat(2));
    expect(manifests.map(({ object }) => object)).toEqual([THING, THING, THING, THING]);
    expect(manifests.map(({ source }) => locate(source, 'kind').line)).toEqual([1, 4, 13, 16]);
  });

  it.each([
    ['a legacy code page', Buffer.from(CLEAN, 'latin1'), /^6: .*legacy code page/],
    ['UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le'), /^1: .*no byte-order mark/],
    ['colour codes', `${HEAD}\x1b[0mspec: {}`, /^5: .*control character/],
    ['no-break spaces', `${HEAD}spec:\n\u00A0\u00A0city: Bern`, /^6: .*no-break space/],
    ['a Markdown fence', `\`\`\`yaml\n${HEAD}`, /^1: .*Markdown/],
    ['a kind in lower case', HEAD.replace('Thing', 'secret'), /^2: There is no such kind/],
    ['tabs', `${HEAD}spec:\n\tcity: Bern`, /^6: .*not tabs/],
    ['a forgotten separator', HEAD + HEAD, /^5: This field is also on line 1.*---/],
    ['an unrendered template', `${HEAD}spec:\n  city: {{ .Values.city }}`, /^6: .*render it first/],
    ['no kind', '\napiVersion: v1\n', /^2: .*apiVersion and kind/],
    ['a bare list', '- kind: Thing', /^1: .*kind: List/],
    ['a name in place of metadata', 'apiVersion: v1\nkind: Thing\nmetadata: a', /^3: metadata must be a mapping/],
  ])('is refused, with the line and the cause, for %s', (_, content, expected) => {
    expect(failure(content)).toMatch(expected);
  });
});

describe('values', () => {
  it.each(UNQUOTED_WORDS)('reads %s as kubectl does', (word, value) => {
    expect(specOf(`spec: ${word}`)).toEqual(value);
  });

  it('merges as kubectl does: later fields win, and the first of several sources', () => {
    const anchors = 'b: &b {p: 1, q: 2}\nc: &c {p: 9, r: 3}\n';
    expect(specOf(`${anchors}spec: [{<<: *b, p: 5}, {p: 5, <<: *b}, {<<: [*b, *c]}]`)).toEqual([
      { p: 5, q: 2 },
      { p: 1, q: 2 },
      { p: 1, q: 2, r: 3 },
    ]);
  });

  it('keeps the meaning of an alias whose anchor is redefined later', () => {
    expect(specOf('a: &a 1\nb: &b [*a]\nc: &a 2\nspec: [*b, *a]')).toEqual([[1], 2]);
  });

  it('treats __proto__ as an ordinary field', () => {
    expect(Object.keys(specOf('spec: {__proto__: {polluted: true}}'))).toEqual(['__proto__']);
  });

  it('reads back whatever it writes', () => {
    const word = fc.oneof(fc.string(), fc.constantFrom(...UNQUOTED_WORDS.map(([text]) => text)));
    const property = fc.property(fc.dictionary(word, fc.oneof(word, fc.jsonValue({ maxDepth: 2 }))), (spec) => {
      const object = JSON.parse(JSON.stringify({ ...THING, spec }));
      expect(objects(formatManifests([object]))).toEqual([object]);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

describe('places', () => {
  const [manifest] = parse(
    `${HEAD}  annotations:\n    qubessec.io/kdf: x\nspec:\n  country: NO\n  names:\n  - a\n  - b\n`,
  );

  it.each([
    ['metadata.annotations[qubessec.io/kdf]', 6],
    ['spec.names[1]', 11],
    ['spec.absent.name', 7],
  ])('finds %s on line %i', (field, line) => {
    expect(locate(manifest.source, field).line).toBe(line);
  });

  it('words a finding as a compiler does', () => {
    expect(describeFinding(errorAt(manifest, { field: 'spec.country', message: 'Must be text.' }))).toBe(
      'in.yaml:8: error: Thing "a": spec.country: Must be text.',
    );
  });
});

describe('limits', () => {
  it('stops a file with too many words', () => {
    expect(failure('#\n'.repeat(600_000))).toMatch(/over 1000000 words/);
  });

  it('stops aliases that multiply', () => {
    const levels = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`);
    expect(failure(`a0: &a0 x\n${levels.join('\n')}`)).toMatch(/aliases in this file repeat more than/);
  });

  it('stops aliases that repeat a long text', () => {
    expect(failure(`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(100)}]`)).toMatch(/^2: The aliases/);
  });

  it.each([
    ['brackets', '['.repeat(100_000)],
    ['dashes', '- '.repeat(100_000)],
    ['an alias inside its own anchor', 'a: &a [*a]'],
  ])('stops nesting by %s', (_, content) => {
    expect(failure(content)).toMatch(/nested more than 100 deep/);
  });
});

describe('damaged input', () => {
  const secret =
    'apiVersion: v1\nkind: Secret\nmetadata: {name: a}\nstringData:\n  password: hunter2\n  b: "hunter2"\n';

  it('gives objects or a ManifestError, which never quotes the file', () => {
    const marks = fc.constantFrom(
      ...'*&!|>%@`"\'\\[]{},:#-? \t\n',
      '\n---\n',
      ': ',
      '!!binary ',
      '<<: ',
      '\n  hunter2: ',
    );
    const edits = fc.array(fc.tuple(fc.nat(secret.length), marks), { minLength: 1, maxLength: 5 });
    const property = fc.property(edits, (list) => {
      const damaged = list.reduce((text, [at, mark]) => text.slice(0, at) + mark + text.slice(at), secret);
      expect(failure(damaged)).not.toMatch(/hunt|ter2/);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  it('refuses arbitrary bytes with a line number', () => {
    const property = fc.property(fc.uint8Array(), (bytes) => {
      expect(failure(bytes)).toMatch(/^([1-9]\d*: |no failure)/);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
