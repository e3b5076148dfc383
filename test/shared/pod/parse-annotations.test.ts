import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ACTIONS, OPTIONS } from '../../../shared/pod/annotations.ts';
import {
  MAX_ANNOTATIONS,
  MAX_KEYS,
  parseAnnotations,
  requestedAnnotations,
} from '../../../shared/pod/parse-annotations.ts';
import { describeProblem } from '../../../shared/problems.ts';
import { prefixed } from '../../support/pods.ts';

const read = (annotations) => parseAnnotations(prefixed(annotations), 'home');
const problemsOf = (annotations) => read(annotations).problems.map(describeProblem);
const optionOf = (name, text) => {
  const { options, problems } = read({ encapsulate: 'a', decapsulate: 'b', certificate: 'c', [name]: text });
  expect(problems).toEqual([]);
  return options[name]?.value;
};

describe('keys', () => {
  it('names a folder after its suffix, or else after its resource', () => {
    expect(read({ 'encapsulate.backup': 'other/vault', certificate: 'web.example.com' }).keys).toMatchObject([
      { action: 'encapsulate', folder: 'backup', source: { namespace: 'other', name: 'vault' } },
      { action: 'certificate', folder: 'web.example.com', source: { namespace: 'home', name: 'web.example.com' } },
    ]);
  });

  it('gives an option to every key that takes it, and lets a suffix win in either order', () => {
    const annotations = { 'salt.a': 'aa', salt: 'ff', 'salt.b': 'bb', encapsulate: 'a', 'encapsulate.b': 'a' };
    const { keys } = read({ ...annotations, 'encapsulate.c': 'a', sign: 'd' });
    expect(keys.map(({ options }) => options.salt?.value)).toEqual(['aa', 'bb', 'ff', undefined]);
  });

  it('takes sign and verify of one key pair as one key', () => {
    expect(read({ verify: 'a', sign: 'a' })).toMatchObject({ keys: [{ action: 'sign' }], problems: [] });
  });

  it('looks only at annotations of ours, and not at the proof', () => {
    const all = { 'qubessec.io/sign': 'a', 'qubessec.io/proof': 'b', 'not.qubessec.io/sign': 'c' };
    expect(requestedAnnotations(all)).toEqual({ 'qubessec.io/sign': 'a' });
  });
});

describe('values', () => {
  it.each([
    ['salt', 'AB\n cd', 'abcd'],
    ['salt', '', undefined],
    ['encoding', 'HEX', 'hex'],
    ['file-mode', '0440', 0o440],
    ['file-mode', '640', 0o640],
    ['mount-path', '//keys/pq/', '/keys/pq'],
    ['containers', 'a, b,a', ['a', 'b']],
    ['peers', 'true', ['home']],
    ['peers', 'False', []],
    ['peers', 'x, y', ['x', 'y']],
    ['publish', ' true\n', true],
    ['reload-url', 'http://[::1]:8080/-/reload', 'http://[::1]:8080/-/reload'],
  ])('reads %s: %j', (name, text, value) => {
    expect(optionOf(name, text)).toEqual(value);
  });

  it.each([
    ['kdf', 'ML-KEM-768', 'HKDF-SHA256'],
    ['key-length', '8', 'from 16 to 16320'],
    ['key-length', '3e1', 'whole number'],
    ['salt', 'pepper', 'is not hex'],
    ['salt', 1234, 'Put it in quotes'],
    ['info', '00'.repeat(1025), 'The most is 1024'],
    ['encoding', 'pem', 'raw, hex, base64, jwk'],
    ['file-mode', '0755', 'nobody can run'],
    ['file-mode', '0044', 'its owner can read'],
    ['mount-path', 'keys', 'absolute'],
    ['mount-path', '/', 'below /'],
    ['mount-path', '/a/../etc', 'without ".."'],
    ['mount-path', '/$(HOME)', 'letters, digits'],
    ['mount-path', '/proc/keys', 'kernel'],
    ['publish', 'yes', 'true, false'],
    ['peers', '*', 'list of names'],
    ['peers', Array.from({ length: 65 }, (_, index) => `n${index}`).join(), 'The most is 64'],
    ['cpu-limit', 'lots', '100m'],
    ['reload-url', 'http://example.com/', 'localhost'],
    ['reload-url', 'http://localhost.example.com/', 'localhost'],
    ['reload-url', 'http://localhost:pw@localhost/', 'without a password'],
  ])('refuses a bad %s (%#) with the remedy', (name, text, remedy) => {
    const [problem, ...others] = problemsOf({ encapsulate: 'a', decapsulate: 'b', certificate: 'c', [name]: text });
    expect(problem).toContain(`metadata.annotations[qubessec.io/${name}]: `);
    expect(problem).toContain(remedy);
    expect(others).toEqual([]);
  });
});

describe('refusals', () => {
  it.each([
    [{ encapsulte: 'a' }, 'The nearest is qubessec.io/encapsulate.'],
    [{ encapsulate: 'a', 'keyLength.a': '32' }, 'The nearest is qubessec.io/key-length.'],
    [{ constructor: 'a' }, 'There is no such annotation'],
    [{ encapsulate: '' }, 'does not name a resource'],
    [{ encapsulate: '../a' }, 'does not name a resource'],
    [{ 'encapsulate..state': 'a' }, 'cannot name a folder'],
    [{ 'encapsulate.a/b': 'a' }, 'cannot name a folder'],
    [{ encapsulate: 'api.sock' }, 'would hide the socket'],
    [{ decapsulate: 'other/a' }, 'a private key does not leave its own'],
    [{ encapsulate: 'a', certificate: 'a' }, 'Give one of them a suffix'],
    [{ sign: 'a', verify: 'other/a' }, 'Give one of them a suffix'],
    [{ encapsulate: 'a', 'salt.b': '00' }, 'Add qubessec.io/encapsulate.b or qubessec.io/decapsulate.b'],
    [{ encapsulate: 'a', ciphertext: 'b' }, 'Add qubessec.io/decapsulate,'],
    [{ encapsulate: 'a', 'mode.a': 'init' }, 'Remove the suffix'],
    [{ encoding: 'hex' }, 'no key is asked for'],
  ])('refuses %j', (annotations, message) => {
    expect(problemsOf(annotations)).toEqual([expect.stringContaining(message)]);
  });

  it('does not blame the options of a key that is misspelt', () => {
    expect(problemsOf({ decapsulat: 'a', ciphertext: 'b' })).toHaveLength(1);
  });

  it('only warns of a general option that no key takes', () => {
    expect(read({ certificate: 'a', encoding: 'hex', publish: 'false' })).toMatchObject({
      problems: [],
      unused: [{ field: expect.stringContaining('encoding') }, { field: expect.stringContaining('publish') }],
    });
  });

  it('limits keys and annotations', () => {
    const many = (count) => Object.fromEntries(Array.from({ length: count }, (_, index) => [`verify.k${index}`, 'a']));
    expect(problemsOf(many(MAX_KEYS))).toEqual([]);
    expect(problemsOf(many(MAX_KEYS + 1))).toEqual([expect.stringContaining(`The most is ${MAX_KEYS}`)]);
    expect(problemsOf(many(MAX_ANNOTATIONS + 1))).toEqual([expect.stringContaining(`The most is ${MAX_ANNOTATIONS}`)]);
  });
});

describe('any annotations', () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('a', 'b/a', 'true', '32', '..', '__proto__'));
  const base = fc.oneof(fc.constantFrom(...Object.keys(ACTIONS)), fc.constantFrom(...Object.keys(OPTIONS)), text);
  const name = fc.oneof(
    base,
    fc.tuple(base, text).map((parts) => parts.join('.')),
  );
  const annotations = fc.dictionary(
    name,
    fc.oneof({ arbitrary: text, weight: 9 }, { arbitrary: fc.jsonValue(), weight: 1 }),
  );
  const settings = { seed: 1, numRuns: 2000 };

  it('give keys with safe, distinct folders, or problems of one line each', () => {
    const property = fc.property(annotations, (given) => {
      const { keys, problems } = read(given);
      expect(keys.length + problems.length).toBeGreaterThan(0);
      expect(new Set(keys.map(({ folder }) => folder)).size).toBe(keys.length);
      for (const { folder } of keys) expect(folder).toMatch(/^[\w-][\w.-]*$/);
      for (const problem of problems) expect(describeProblem(problem)).toMatch(/^[^\n\r]{1,1000}$/);
    });
    fc.assert(property, settings);
  });

  it('mean the same in any order', () => {
    const property = fc.property(annotations, (given) => {
      expect(read(Object.fromEntries(Object.entries(given).reverse())).keys).toEqual(read(given).keys);
    });
    fc.assert(property, settings);
  });
});
