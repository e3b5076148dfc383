import { randomBytes } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WATCHED_KINDS, Informers } from '../../../webhook/cluster/informers.ts';

const PAIR = { kind: 'QuantumKEMKeyPair', namespace: 'a', name: 'pair' };
const pair = (metadata) => ({ kind: PAIR.kind, metadata: { namespace: 'a', name: 'pair', ...metadata } });
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

/** `stored` holds each collection by its plural. One that is an Error cannot be listed. */
function informersFor(stored, live = {}) {
  const watches = {};
  const paths = [];
  const find = vi.fn(async (path) => live[path]);
  const informers = new Informers({
    find,
    async *fetch(path, signal) {
      const plural = /(\w+)\?/.exec(path)[1];
      paths.push(path);
      if (stored[plural] instanceof Error) throw stored[plural];
      if (path.includes('watch=true')) yield* (watches[plural] = new PassThrough({ signal, encoding: 'utf8' }));
      else yield JSON.stringify({ metadata: { resourceVersion: '1' }, items: stored[plural] ?? [] });
    },
  });
  const events = { observed: vi.fn(), lost: vi.fn(), listed: vi.fn() };
  const stop = new AbortController();
  const running = informers.run(events, stop.signal);
  onTestFinished(() => (stop.abort(), running));
  async function send(plural, type, object) {
    await eventually(() => expect(watches[plural]).toBeDefined());
    watches[plural].write(`${JSON.stringify({ type, object })}\n`);
  }
  return { informers, events, send, find, paths };
}

describe('the informers', () => {
  it('is not complete until the policies are known, and never asks for Secrets', async () => {
    const stored = { quantumpolicies: new Error('forbidden') };
    const { informers, events, paths } = informersFor(stored);
    await eventually(() => expect(events.listed).toHaveBeenCalledTimes(WATCHED_KINDS.length - 1));
    expect(informers.hasSynced).toBe(false);
    stored.quantumpolicies = [{ kind: 'QuantumPolicy', metadata: { name: 'fips' } }];
    await eventually(() => expect(informers.hasSynced).toBe(true));
    expect(informers.policies()).toHaveLength(1);
    expect(paths.filter((path) => path.includes('/secrets'))).toEqual([]);
  });

  it('keeps of a resource only what is read, and tells of it once it can be found', async () => {
    const { informers, events, send } = informersFor({});
    const found = Promise.withResolvers();
    events.observed.mockImplementation(() => found.resolve(informers.resource(PAIR)));
    const ours = { 'qubessec.io/unsettled': 'true' };
    const annotations = { ...ours, 'kubectl.kubernetes.io/last-applied-configuration': '{}' };
    await send('quantumkemkeypairs', 'ADDED', {
      ...pair({ annotations, managedFields: [{}] }),
      status: { status: 'Success', certPEM: 'long' },
    });
    const { metadata, status } = await found.promise;
    expect([metadata, status]).toEqual([pair({ annotations: ours }).metadata, { status: 'Success' }]);
  });

  const LARGE = 'A'.repeat(200_000);
  const privateKeyRef = { name: 'sealing' };
  const recipients = Array.from({ length: 1000 }, (_, index) => [
    `entry-${index}`,
    randomBytes(1000).toString('base64'),
  ]);

  it.each([
    ['a sealed value', 'QuantumSealedSecret', { spec: { privateKeyRef, encryptedData: { password: LARGE } } }],
    [
      'values for many keys',
      'QuantumSealedSecret',
      { spec: { privateKeyRef, encryptedData: Object.fromEntries(recipients) } },
    ],
    ['a ciphertext that waits for its key', 'QuantumEncapsulateSecret', { spec: { ciphertext: LARGE } }],
    [
      'labels',
      PAIR.kind,
      { metadata: { labels: Object.fromEntries(recipients.map(([name]) => [name, 'a'.repeat(63)])) } },
    ],
    ['an annotation with our prefix', PAIR.kind, { metadata: { annotations: { 'qubessec.io/note': LARGE } } }],
    ['an owner', PAIR.kind, { metadata: { ownerReferences: [{ name: LARGE }] } }],
  ])('does not grow with %s, which a tenant can make as large as etcd allows', async (_, kind, { metadata, spec }) => {
    const { informers } = informersFor({ [`${kind.toLowerCase()}s`]: [{ ...pair(metadata), kind, spec }] });
    await eventually(() => expect(informers.hasSynced).toBe(true));
    expect(JSON.stringify(informers.resource({ ...PAIR, kind })).length).toBeLessThan(10_000);
  });

  it('does not vouch for a resource while its watch is lost, and drops what was deleted meanwhile', async () => {
    const stored = { quantumkemkeypairs: [pair(), pair({ name: 'doomed' })] };
    const { informers, events, send } = informersFor(stored);
    await eventually(() => expect(informers.resource(PAIR)).toBeDefined());
    const sent = send('quantumkemkeypairs', 'ERROR', { code: 410 });
    await sent.then(() => (stored.quantumkemkeypairs = new Error('down')));
    await eventually(() => expect(events.lost).toHaveBeenCalled());
    expect(informers.resource(PAIR)).toBeUndefined();

    stored.quantumkemkeypairs = [pair()];
    await eventually(() => expect(informers.resource(PAIR)).toBeDefined());
    expect([...informers.resources(PAIR.kind)]).toHaveLength(1);
    expect(events.lost).toHaveBeenCalledOnce();
  });

  it('keeps the policies in force while their watch is lost', async () => {
    const stored = { quantumpolicies: [{ kind: 'QuantumPolicy', metadata: { name: 'fips' } }] };
    const { informers, events, send } = informersFor(stored);
    await send('quantumpolicies', 'ERROR', { code: 410 });
    stored.quantumpolicies = new Error('down');
    await eventually(() => expect(events.lost).toHaveBeenCalled());
    expect([informers.hasSynced, informers.policies().length]).toEqual([true, 1]);
  });

  it('reads a namespace live only if it has not seen it', async () => {
    const { informers, find } = informersFor(
      { namespaces: [{ metadata: { name: 'old', labels: { tier: 'test' } } }] },
      { '/api/v1/namespaces/new': { metadata: { name: 'new', labels: { tier: 'production' } } } },
    );
    await eventually(() => expect(informers.hasSynced).toBe(true));
    expect(await informers.namespaceLabels('old')).toMatchObject({ tier: 'test' });
    expect(find).not.toHaveBeenCalled();
    expect(await informers.namespaceLabels('new')).toMatchObject({ tier: 'production' });
    expect(await informers.namespaceLabels('absent')).toEqual({ 'kubernetes.io/metadata.name': 'absent' });
  });
});
