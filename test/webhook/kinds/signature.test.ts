import { createPublicKey, verify } from 'node:crypto';
import { compactVerify } from 'jose';
import { beforeEach, describe, expect, it } from 'vitest';
import { MemoryCluster, plainSecret } from '../../support/memory-cluster.ts';
import { exchange, refusalOf, signing, signingKey, verification } from '../../support/resources.ts';

const MESSAGE = Buffer.from('ledger 4.2 is out');
let cluster;
const statusOf = async (object) => (await cluster.apply(object)).object.status;
const publicKey = () => createPublicKey(cluster.entries('release').public_key);

beforeEach(async () => {
  cluster = new MemoryCluster();
  await cluster.apply(plainSecret('notes', { message: MESSAGE, other: 'x' }));
  await cluster.apply(signingKey('release'));
});

describe('signing', () => {
  it('makes a signature that OpenSSL verifies, with its context, and keeps it out of the status', async () => {
    const status = await statusOf(
      signing('signed', 'release', 'notes', { context: '0a0b', signatureKey: 'notes.sig' }),
    );
    const signature = cluster.entries('signed')['notes.sig'];
    expect(verify(null, MESSAGE, { key: publicKey(), context: Buffer.from([10, 11]) }, signature)).toBe(true);
    expect(verify(null, MESSAGE, publicKey(), signature)).toBe(false);
    expect(JSON.stringify(status).length).toBeLessThan(1000);
  });

  it('makes a JWS that jose verifies', async () => {
    await cluster.apply(signing('signed', 'release', 'notes', { format: 'jws' }));
    const { payload } = await compactVerify(cluster.entries('signed').signature, publicKey());
    expect(Buffer.from(payload)).toEqual(MESSAGE);
    expect((await statusOf(verification('check', 'release', 'notes', 'signed', { format: 'jws' }))).status).toBe(
      'Valid',
    );
    const other = verification('other', 'release', 'notes', 'signed', { format: 'jws', messageKey: 'other' });
    expect((await statusOf(other)).status).toBe('Invalid');
  });

  it('signs a derived key without further fields, even one that has kept revisions', async () => {
    for (const object of exchange()) await cluster.apply(object);
    const session = exchange()[3];
    await cluster.apply({ ...session, spec: { ...session.spec, info: '01', revision: 2 } });
    await cluster.apply(signing('signed', 'release', 'session'));
    expect(verify(null, cluster.entries('session').key, publicKey(), cluster.entries('signed').signature)).toBe(true);
  });

  it.each(['Dilithium5', 'SLH-DSA-SHA2-128f', 'Falcon512', 'MLDSA65-ECDSA-P256'])(
    'works with %s',
    async (algorithm) => {
      await cluster.apply(signingKey('key', { algorithm }));
      await cluster.apply(signing('signed', 'key', 'notes'));
      expect(await statusOf(verification('check', 'key', 'notes', 'signed'))).toMatchObject({
        status: 'Valid',
        verified: true,
      });
    },
  );

  it('lists every option that does not fit the key', async () => {
    await cluster.apply(signingKey('falcon', { algorithm: 'Falcon512' }));
    const spec = { format: 'jws', context: '01', algorithm: 'ML-DSA-65', messageKey: 'absent' };
    const refusal = await refusalOf(cluster.apply(signing('signed', 'falcon', 'notes', spec)));
    expect(refusal).toContain('has 5 problems');
    expect(refusal).toContain('"jws" needs an ML-DSA key, and key pair "falcon" is Falcon512');
    expect(refusal).toContain('Secret "notes" has no key "absent". It has "message", "other"');
  });
});

describe('verifying', () => {
  it.each([
    ['a wrong', (signature) => signature.fill(7, 0, 8)],
    ['a short', (signature) => signature.subarray(0, 10)],
    ['an empty', () => Buffer.alloc(0)],
  ])('admits %s signature as Invalid', async (_what, spoil) => {
    await cluster.apply(signing('signed', 'release', 'notes'));
    await cluster.apply(plainSecret('spoilt', { signature: spoil(cluster.entries('signed').signature) }));
    for (const format of ['raw', 'jws']) {
      const status = await statusOf(verification(format, 'release', 'notes', 'spoilt', { format }));
      expect(status).toMatchObject({ status: 'Invalid', verified: false });
    }
  });

  it('accepts a signature from before a rotation', async () => {
    await cluster.apply(signing('signed', 'release', 'notes'));
    await cluster.apply(signingKey('release', { algorithm: 'ML-DSA-65', revision: 2 }));
    expect(await statusOf(verification('check', 'release', 'notes', 'signed'))).toMatchObject({
      status: 'Valid',
      algorithm: 'ML-DSA-44',
    });
  });

  it('reads a new signature before the follow-up has made it current', async () => {
    await cluster.apply(signing('signed', 'release', 'notes'));
    cluster.followUps.observe = () => undefined;
    await cluster.apply(signing('signed', 'release', 'notes', { messageKey: 'other', revision: 2 }));
    expect((await statusOf(verification('check', 'release', 'notes', 'signed', { messageKey: 'other' }))).status).toBe(
      'Valid',
    );
  });

  it('keeps its verdict until its revision changes', async () => {
    await cluster.apply(signing('signed', 'release', 'notes'));
    await cluster.apply(verification('check', 'release', 'notes', 'signed'));
    await cluster.apply(plainSecret('notes', { message: 'changed' }));
    expect((await statusOf(verification('check', 'release', 'notes', 'signed'))).status).toBe('Valid');
    expect((await statusOf(verification('check', 'release', 'notes', 'signed', { revision: 2 }))).status).toBe(
      'Invalid',
    );
  });
});
