import { expect, it } from 'vitest';
import { isHostName, parseAltName } from '../../../shared/x509/names.ts';

it.each([
  ['Example.COM', 'dns', 'example.com'],
  ['*.example.com', 'dns', '*.example.com'],
  ['bücher.example', 'dns', 'xn--bcher-kva.example'],
  ['localhost', 'dns', 'localhost'],
  ['10.0.0.1', 'ip', '10.0.0.1'],
  ['2001:0DB8:0:0:0:0:0:1', 'ip', '2001:db8::1'],
  ['spiffe://example.org/a', 'url', 'spiffe://example.org/a'],
  ['urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6', 'url', 'urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6'],
  ['Ops@Example.org', 'email', 'Ops@example.org'],
])('reads %s as %s %s', (text, type, value) => {
  expect(parseAltName(text)).toEqual({ type, value });
});

it.each([
  ...['a.*.example.com', '*', 'w*.example.com', '*.*.example.com'].map((text) => [text, 'wildcard']),
  ...['example.com:443', 'DNS:example.com', 'https://bücher.example', '::g'].map((text) => [
    text,
    'not an IP address or a URI',
  ]),
  ...['@example.org', 'a b@example.org'].map((text) => [text, 'e-mail']),
  ...[
    '',
    'a b',
    'a..b',
    '-a.b',
    'example.com.',
    '10.0.0.256',
    '010.0.0.1',
    '0x7f.1',
    'ex%61mple.com',
    'a.com/b',
    'a.com\0.b.com',
    `${'a'.repeat(64)}.com`,
    `${'a.'.repeat(127)}a`,
  ].map((text) => [text, 'not a DNS name']),
])('refuses %j', (text, words) => {
  expect(() => parseAltName(text)).toThrow(words);
});

it('tells a host name from other common names', () => {
  expect(['api.example.com', 'Example Root CA', '10.0.0.1'].map(isHostName)).toEqual([true, false, false]);
});
