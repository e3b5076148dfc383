import { beforeEach, describe, expect, it } from 'vitest';
import { plainSecret, resource } from '../../support/memory-cluster.ts';
import { clusterWithKeys, grantApi, planOf, pod, rotate } from '../../support/pods.ts';
import {
  decapsulation,
  encapsulation,
  keyPair,
  refusalOf,
  signing,
  signingKey,
  verification,
} from '../../support/resources.ts';

const KEY_PAIR = 'QuantumKEMKeyPair';
const ENCAPSULATION = 'QuantumEncapsulateSecret';
let cluster;
beforeEach(async () => void (cluster = await clusterWithKeys()));

const stepsOf = async (...given) => planOf((await cluster.send(pod(...given))).object).steps;

describe('a key pair whose private key is lost', () => {
  const fromTenant = () => stepsOf({ encapsulate: 'default/ledger' }, {}, { namespace: 'tenant' });
  beforeEach(() => grantApi(cluster, 'tenant', 'default'));

  it('with its Secret gets nothing from a resource or a Pod until that is restored', async () => {
    const secret = cluster.get('Secret', 'ledger');
    cluster.remove('Secret', 'ledger');
    expect((await cluster.apply(encapsulation('late', 'ledger'))).object.status.status).toBe('Pending');
    expect(cluster.get('Secret', 'late')).toBeUndefined();
    expect(await refusalOf(stepsOf({ encapsulate: 'ledger' }))).toMatch(/Secret of .*"ledger".* is missing/);
    expect(await refusalOf(fromTenant())).toContain('is missing');

    cluster.store(secret);
    await cluster.advance(1000);
    expect(cluster.get(ENCAPSULATION, 'late').status.status).toBe('Success');
    expect(await fromTenant()).toHaveLength(1);
  });

  it('to an older backup gets nothing either', async () => {
    const backup = cluster.get('Secret', 'ledger');
    await rotate(cluster, KEY_PAIR, 'ledger');
    cluster.store(backup);
    expect(await refusalOf(cluster.apply(encapsulation('late', 'ledger')))).toContain('no longer holds its key');
    expect(await refusalOf(fromTenant())).toContain('no longer holds its key');
  });

  it('opens no bare ciphertext with the key that replaces it', async () => {
    const { ciphertext, recipient } = cluster.get(ENCAPSULATION, 'sender').status;
    cluster.remove('Secret', 'ledger');
    expect((await rotate(cluster, KEY_PAIR, 'ledger')).warnings).toEqual([expect.stringContaining('is gone')]);
    for (const kind of [decapsulation, encapsulation]) {
      const bare = (spec) => refusalOf(cluster.apply(kind('bare', 'ledger', { ciphertext, ...spec })));
      expect(await bare({})).toContain('spec.recipient: is required');
      expect(await bare({ recipient })).toContain('is no kept revision');
    }
  });

  it('is not one that only registers a public key', async () => {
    await cluster.apply(keyPair('outside', { publicKey: cluster.get(KEY_PAIR, 'ledger').status.publicKey }));
    expect((await cluster.apply(encapsulation('late', 'outside'))).object.status.status).toBe('Success');
  });
});

it('recovers a shared secret whose Secret is lost, from what the Pending status still shows', async () => {
  const { shared_secret } = cluster.entries('sender');
  cluster.remove('Secret', 'sender');
  const { status, ciphertext, recipient } = (await cluster.apply(encapsulation('sender', 'ledger'))).object.status;
  await cluster.apply(decapsulation('recovered', 'ledger', { ciphertext, recipient }));
  expect([status, cluster.entries('recovered').shared_secret]).toEqual(['Pending', shared_secret]);
});

describe('ciphertext: NAME@REVISION', () => {
  const at = (ciphertext) => stepsOf({ decapsulate: 'ledger', ciphertext });
  let first, second;
  beforeEach(async () => {
    first = cluster.get(ENCAPSULATION, 'sender').status;
    await rotate(cluster, KEY_PAIR, 'ledger', { algorithm: 'ML-KEM-1024' });
    second = (await rotate(cluster, ENCAPSULATION, 'sender')).object.status;
  });

  it('gives one Pod the old and the new ciphertext, each with its recipient', async () => {
    const steps = await stepsOf({
      'decapsulate.old': 'ledger',
      'ciphertext.old': 'sender@1',
      'decapsulate.new': 'ledger',
      'ciphertext.new': 'default/sender@2',
    });
    expect(Object.fromEntries(steps.map(({ folder, ciphertext }) => [folder, ciphertext]))).toEqual({
      old: { value: first.ciphertext, recipient: first.recipient },
      new: { value: second.ciphertext, recipient: second.recipient },
    });
  });

  it("is judged by policy on that revision's algorithm", async () => {
    await cluster.apply(
      resource(
        'QuantumPolicy',
        'strict',
        { allowedAlgorithms: ['ML-KEM-1024', 'HKDF-SHA256'] },
        { namespace: undefined },
      ),
    );
    expect(await refusalOf(at('sender@1'))).toContain('allowedAlgorithms');
    expect(await at('sender@2')).toHaveLength(1);
  });

  it('is refused for a revision that never was, is retired, or is lost', async () => {
    expect(await refusalOf(at('sender@3'))).toContain('has no revision 3. Name one of 1, 2.');
    await rotate(cluster, ENCAPSULATION, 'sender', { oldestRevision: 2 });
    expect(await refusalOf(at('sender@1'))).toContain('has no revision 1. Name one of 2, 3.');
    cluster.remove('Secret', 'sender');
    expect(await refusalOf(at('sender@2'))).toContain('Restore that Secret');
  });

  it.each(['sender@', 'sender@0', 'sender@latest', 'sender@1@2'])('is refused as %s', async (value) => {
    expect(await refusalOf(at(value))).toContain('does not name a revision');
  });
});

describe('a Pod that verifies trusts what a resource does', () => {
  let newer;
  const verdict = async () => (await cluster.apply(verification('check', 'signer', 'notes', 'signed'))).object.status;
  const trusted = async () => (await stepsOf({ verify: 'signer' }))[0].keptKeys;
  beforeEach(async () => {
    newer = (await cluster.apply(signingKey('signer', { revision: 2 }))).object.status.publicKey;
    await cluster.apply(plainSecret('notes', { message: 'hello' }));
    await cluster.apply(signing('signed', 'signer', 'notes'));
    await cluster.apply(signingKey('signer', { revision: 1 }));
  });

  it('after a rollback', async () => {
    expect([(await verdict()).status, await trusted()]).toEqual(['Valid', [newer]]);
  });

  it('after a kept public key has been edited', async () => {
    const other = (await cluster.apply(signingKey('other'))).object.status.publicKey;
    const secret = cluster.get('Secret', 'signer');
    const entry = Object.keys(secret.data).find((name) => /^revision-2-.*public_key$/.test(name));
    cluster.store({ ...secret, data: { ...secret.data, [entry]: btoa(other) } });
    expect([(await verdict()).status, await trusted()]).toEqual(['Invalid', undefined]);
  });
});
