import { beforeEach, describe, expect, it } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { MemoryCluster, plainSecret } from '../../support/memory-cluster.ts';
import { encapsulation, exchange, keyPair, signing, signingKey, verification } from '../../support/resources.ts';

const permutations = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item, at) => permutations(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));

let cluster;
const statusOf = ({ kind, metadata }) => cluster.get(kind, metadata.name).status;
beforeEach(() => {
  cluster = new MemoryCluster();
});

describe('a resource whose reference is missing', () => {
  it('is admitted as Pending, with a warning and no Secret', async () => {
    const { object, warnings } = await cluster.apply(encapsulation('sender', 'ledger'));
    expect(object.status).toMatchObject({ status: 'Pending', conditions: [{ type: 'Ready', status: 'False' }] });
    expect(warnings).toEqual([expect.stringContaining('waiting for QuantumKEMKeyPair "ledger"')]);
    expect(cluster.writes).toEqual([]);
  });

  it('completes in every order, with no time passing', async () => {
    for (const order of permutations(exchange())) {
      cluster = new MemoryCluster();
      for (const object of order) await cluster.apply(object);
      expect(order.map((object) => statusOf(object).status)).toEqual(Array(4).fill('Success'));
      expect(statusOf(exchange()[2])).not.toHaveProperty('authorClaims');
    }
  });

  it('completes when the dependency comes hours later', async () => {
    await cluster.apply(encapsulation('sender', 'ledger'));
    await cluster.advance(3 * 3_600_000);
    await cluster.apply(keyPair('ledger'));
    expect(statusOf(encapsulation('sender')).status).toBe('Success');
  });

  it('completes although a key pair of the other kind has the same name and comes first', async () => {
    const signed = signing('signed', 'app', 'notes');
    const bundle = [
      plainSecret('notes', { message: 'x' }),
      keyPair('app', { outputSecretName: 'kem' }),
      signed,
      signingKey('app'),
    ];
    for (const object of bundle) await cluster.apply(object);
    expect(statusOf(signed).status).toBe('Success');
  });

  it('becomes Failed when the dependency turns out not to fit', async () => {
    await cluster.apply(encapsulation('sender', 'ledger', { algorithm: 'ML-KEM-512' }));
    await cluster.apply(keyPair('ledger'));
    expect(statusOf(encapsulation('sender'))).toMatchObject({
      status: 'Failed',
      conditions: [
        { type: 'Ready', status: 'False' },
        { type: 'Stalled', status: 'True', reason: 'Failed' },
      ],
      error: expect.stringContaining('does not match'),
    });
    expect((await cluster.apply(encapsulation('sender', 'ledger'))).object.status.status).toBe('Success');
  });

  it('is looked at for a minute when it waits for a plain Secret, and then left alone', async () => {
    const [early, late] = [signing('a', 'release', 'early'), signing('b', 'release', 'late')];
    const check = verification('check', 'release', 'early', 'a');
    for (const object of [signingKey('release'), check, early, late]) await cluster.apply(object);
    await cluster.apply(plainSecret('early', { message: 'x' }));
    await cluster.advance(59_000);
    await cluster.advance(2000);
    await cluster.apply(plainSecret('late', { message: 'x' }));
    await cluster.advance(2000);
    expect([early, check, late].map((object) => statusOf(object).status)).toEqual(['Success', 'Valid', 'Pending']);
  });
});

describe('a follow-up', () => {
  it('that a dying replica dropped is done by the next to start', async () => {
    await cluster.apply(encapsulation('sender', 'ledger'));
    cluster.followUps.observe = () => undefined;
    await cluster.apply(keyPair('ledger'));
    const { object } = await cluster.apply(keyPair('ledger', { revision: 2 }));
    expect(cluster.entries('ledger').public_key.toString()).not.toBe(object.status.publicKey);

    cluster.restart().sweep();
    await cluster.followUps.idle();
    expect(cluster.entries('ledger').public_key.toString()).toBe(object.status.publicKey);
    expect(statusOf(encapsulation('sender')).status).toBe('Success');
  });

  it('is not begun for an object that this replica did not admit', async () => {
    const { object } = await cluster.apply(keyPair('ledger'));
    await cluster.advance(100_000);
    cluster.store({
      ...encapsulation('sender', 'ledger'),
      status: { status: 'Pending', waitingFor: [nameOf(object)] },
    });
    await cluster.followUps.idle();
    expect(statusOf(encapsulation('sender')).status).toBe('Pending');
  });

  it('is tried again after a fault, and given up with a report after a minute', async () => {
    const { annotate } = cluster.cluster;
    const fail = () => Promise.reject(new ApiError(503, 'Unavailable.'));
    for (const [name, outage] of [
      ['brief', 1000],
      ['long', 61_000],
    ]) {
      await cluster.apply(encapsulation(`to-${name}`, name));
      cluster.cluster.annotate = fail;
      await cluster.apply(keyPair(name));
      await cluster.advance(outage);
      cluster.cluster.annotate = annotate;
      await cluster.advance(1000);
    }
    expect(['to-brief', 'to-long'].map((name) => statusOf(encapsulation(name)).status)).toEqual(['Success', 'Pending']);
    expect(cluster.followUpErrors).toMatchObject([{ status: 503 }]);
  });
});
