import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fromBase64, fromHex } from '../../shared/bytes.ts';
import { apiPath } from '../../shared/api/paths.ts';
import { quote, shellWord } from '../../shared/problems.ts';

const anyText = fc.string({ unit: 'binary', maxLength: 200, size: 'max' });
const seeded = { seed: 9, numRuns: 500 };

describe("a user's text", () => {
  it('stays on one short, well-formed line in a message', () => {
    fc.assert(
      fc.property(anyText, (text) => {
        expect(quote(text)).toMatch(/^[^\n\r]{2,110}$/);
        expect(quote(text).isWellFormed()).toBe(true);
      }),
      seeded,
    );
  });

  it('stays one word in a suggested command', () => {
    const words = fc.sample(fc.string({ minLength: 1 }), seeded);
    const printed = execFileSync('sh', ['-c', `printf '%s\\n' ${words.map(shellWord).join(' ')}`], {
      encoding: 'utf8',
    });
    expect(printed).toBe(`${words.join('\n')}\n`);
  });

  it('stays one segment of an API path', () => {
    const names = fc
      .oneof(anyText, fc.constantFrom('../x', 'a/b', 'a?watch=1', '%2e%2e', 'a#b'))
      .filter((name) => !/^\.{0,2}$/.test(name));
    fc.assert(
      fc.property(names, (name) => {
        const segments = new URL(apiPath('Secret', name, name), 'https://api.invalid').pathname.split('/');
        expect(segments.map(decodeURIComponent)).toEqual(['', 'api', 'v1', 'namespaces', name, 'secrets', name]);
      }),
      seeded,
    );
    for (const name of ['', '.', '..']) expect(() => apiPath('Secret', 'default', name)).toThrow();
  });

  it('is never read in part as hex or base64', () => {
    expect(['abc', 'abzz', '0x00'].map(fromHex)).toEqual(Array(3).fill(undefined));
    expect(['AAAAA', 'AA=A', 'AA*A'].map(fromBase64)).toEqual(Array(3).fill(undefined));
    expect([fromHex('00 Ff\n'), fromBase64('AP\r\n8=')]).toEqual(Array(2).fill(Buffer.from([0, 255])));
  });
});
