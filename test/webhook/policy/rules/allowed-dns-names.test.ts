import { expect, it } from 'vitest';
import { describeModes } from '../modes.ts';
import { certificate, passes } from '../objects.ts';

const rules = { allowedDNSNames: ['*.shop.example', 'shop.example'] };
const finding = '"bank.example" is not on the list. Use a name that matches *.shop.example, shop.example.';

describeModes('an alternative name', {
  rules,
  finding,
  breaking: certificate({ subjectAltNames: ['shop.example', 'bank.example'] }),
  keeping: certificate({ subjectAltNames: ['shop.example', 'API.shop.example', '10.0.0.1'] }),
});

describeModes('a common name that becomes the DNS name', {
  rules,
  finding,
  breaking: certificate({ commonName: 'bank.example' }),
  keeping: certificate({ commonName: 'www.shop.example' }),
});

describeModes('a common name beside alternative names, which some clients still match', {
  rules,
  finding,
  breaking: certificate({ commonName: 'bank.example', subjectAltNames: ['shop.example'] }),
  keeping: certificate({ commonName: 'The shop', subjectAltNames: ['shop.example'] }),
});

it.each([
  ['api.example.com', 'api.example.com', true],
  ['api.example.com', 'API.example.com.', true],
  ['API.Example.com', 'api.example.com', true],
  ['api.example.com', 'v1.api.example.com', false],
  ['api.example.com', '*.example.com', false],
  ['*.example.com', 'api.example.com', true],
  ['*.example.com', 'v1.api.example.com', true],
  ['*.example.com', '*.example.com', true],
  ['*.example.com', '*.api.example.com', true],
  ['*.example.com', 'example.com', false],
  ['*.example.com', 'badexample.com', false],
  ['*.example.com', 'api.example.com.evil.test', false],
  ['*.api.example.com', '*.example.com', false],
  ['*.internal', 'db.internal', true],
  ['*.bücher.example', 'www.xn--bcher-kva.example', true],
])('holds that the pattern %s allows %s: %s', async (pattern, name, isAllowed) => {
  expect(await passes({ dnsNames: [{ field: 'spec', name }] }, { allowedDNSNames: [pattern] })).toBe(isAllowed);
});

it('allows no DNS name when the list is empty', async () => {
  expect(await passes({ dnsNames: [{ field: 'spec', name: 'a.example' }] }, { allowedDNSNames: [] })).toBe(false);
});
