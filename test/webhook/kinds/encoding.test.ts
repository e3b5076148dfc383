import { beforeEach, expect, it } from 'vitest';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { derivedKey, exchange, refusalOf } from '../../support/resources.ts';

const DECODERS = {
  hex: (text) => Buffer.from(text, 'hex'),
  base64: (text) => Buffer.from(text, 'base64'),
  jwk: (text) => Buffer.from(JSON.parse(text).k, 'base64url'),
};
let cluster;
const random = (spec) => cluster.apply(resource('QuantumRandomNumber', 'token', spec));

beforeEach(async () => {
  cluster = new MemoryCluster();
  for (const object of exchange()) await cluster.apply(object);
});

it.each(Object.keys(DECODERS))('a derived key in %s is the same key, with the same fingerprint', async (encoding) => {
  const { fingerprint } = cluster.get('QuantumDerivedKey', 'session').status;
  for (const time of ['computed', 'read back']) {
    const { object } = await cluster.apply(derivedKey('text', 'receiver', { encoding }));
    expect(object.status.fingerprint, time).toBe(fingerprint);
  }
  expect(DECODERS[encoding](cluster.entries('text').key.toString())).toEqual(cluster.entries('session').key);
});

it.each(Object.keys(DECODERS))('a random number in %s is printable, and has the bytes asked for', async (encoding) => {
  await random({ bytes: 1024, encoding });
  const text = cluster.entries('token').random.toString('latin1');
  expect(text).toMatch(/^[!-~]+$/);
  expect(DECODERS[encoding](text)).toHaveLength(1024);
});

it('gives a short random number no fingerprint to guess it from, though its text is long enough', async () => {
  cluster.services.randomBytes = (
    (count) => (length) =>
      Buffer.alloc(length, length === 8 ? 1 : count++)
  )(0);
  const fingerprints = [];
  for (const revision of [1, 2])
    fingerprints.push((await random({ bytes: 8, encoding: 'hex', revision })).object.status.fingerprint);
  expect(fingerprints[0]).not.toBe(fingerprints[1]);
});

it('takes raw as the default, and any other encoding as a change of input', async () => {
  const { fingerprint } = (await random({})).object.status;
  expect((await random({ encoding: 'raw' })).object.status.fingerprint).toBe(fingerprint);
  expect(await refusalOf(random({ encoding: 'hex' }))).toContain('spec.encoding: cannot change');
});
