import { PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MIRRORED_KINDS, Informers } from '../../../webhook/cluster/informers.ts';

const PAIR = { kind: 'QuantumKEMKeyPair', namespace: 'a', name: 'pair' };
const pair = (metadata) => ({ kind: PAIR.kind, metadata: { namespace: 'a', name: 'pair', ...metadata } });
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

/** `stored` holds each collection by its plural. One that is an Error cannot be listed. */
function mirrorOf(stored, live = {}) {
  const watches = {};
  const paths = [];
  const find = vi.fn(async (path) => live[path]);
  const mirror = new Informers({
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
  const running = mirror.run(events, stop.signal);
  onTestFinished(() => (stop.abort(), running));
  async function send(plural, type, object) {
    await eventually(() => expect(watches[plural]).toBeDefined());
    watches[plural].write(`${JSON.stringify({ type, object })}\n`);
  }
  return { mirror, events, send, find, paths };
}

describe('the mirror', () => {
  it('is not complete until the policies are known, and never asks for Secrets', async () => {
    const stored = { quantumpolicies: new Error('forbidden') };
    const { mirror, events, paths } = mirrorOf(stored);
    await eventually(() => expect(events.listed).toHaveBeenCalledTimes(MIRRORED_KINDS.length - 1));
    expect(mirror.complete).toBe(false);
    stored.quantumpolicies = [{ kind: 'QuantumPolicy', metadata: { name: 'fips' } }];
    await eventually(() => expect(mirror.complete).toBe(true));
    expect(mirror.policies()).toHaveLength(1);
    expect(paths.filter((path) => path.includes('/secrets'))).toEqual([]);
  });

  it('keeps of a resource only what is read, and tells of it once it can be found', async () => {
    const { mirror, events, send } = mirrorOf({});
    const found = Promise.withResolvers();
    events.observed.mockImplementation(() => found.resolve(mirror.resource(PAIR)));
    const ours = { 'qubessec.io/fingerprint': 'abc' };
    const annotations = { ...ours, 'kubectl.kubernetes.io/last-applied-configuration': '{}' };
    await send('quantumkemkeypairs', 'ADDED', {
      ...pair({ annotations, managedFields: [{}] }),
      status: { status: 'Success', certPEM: 'long' },
    });
    const { metadata, status } = await found.promise;
    expect([metadata, status]).toEqual([pair({ annotations: ours }).metadata, { status: 'Success' }]);
  });

  it('does not vouch for a resource while its watch is lost, and drops what was deleted meanwhile', async () => {
    const stored = { quantumkemkeypairs: [pair(), pair({ name: 'doomed' })] };
    const { mirror, events, send } = mirrorOf(stored);
    await eventually(() => expect(mirror.resource(PAIR)).toBeDefined());
    const sent = send('quantumkemkeypairs', 'ERROR', { code: 410 });
    await sent.then(() => (stored.quantumkemkeypairs = new Error('down')));
    await eventually(() => expect(events.lost).toHaveBeenCalled());
    expect(mirror.resource(PAIR)).toBeUndefined();

    stored.quantumkemkeypairs = [pair()];
    await eventually(() => expect(mirror.resource(PAIR)).toBeDefined());
    expect([...mirror.resources(PAIR.kind)]).toHaveLength(1);
    expect(events.lost).toHaveBeenCalledOnce();
  });

  it('keeps the policies in force while their watch is lost', async () => {
    const stored = { quantumpolicies: [{ kind: 'QuantumPolicy', metadata: { name: 'fips' } }] };
    const { mirror, events, send } = mirrorOf(stored);
    await send('quantumpolicies', 'ERROR', { code: 410 });
    stored.quantumpolicies = new Error('down');
    await eventually(() => expect(events.lost).toHaveBeenCalled());
    expect([mirror.complete, mirror.policies().length]).toEqual([true, 1]);
  });

  it('reads a namespace live only if it has not seen it', async () => {
    const { mirror, find } = mirrorOf(
      { namespaces: [{ metadata: { name: 'old', labels: { tier: 'test' } } }] },
      { '/api/v1/namespaces/new': { metadata: { name: 'new', labels: { tier: 'production' } } } },
    );
    await eventually(() => expect(mirror.complete).toBe(true));
    expect(await mirror.namespaceLabels('old')).toMatchObject({ tier: 'test' });
    expect(find).not.toHaveBeenCalled();
    expect(await mirror.namespaceLabels('new')).toMatchObject({ tier: 'production' });
    expect(await mirror.namespaceLabels('absent')).toEqual({ 'kubernetes.io/metadata.name': 'absent' });
  });
});
