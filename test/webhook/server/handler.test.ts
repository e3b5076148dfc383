import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { QubessecError } from '../../../shared/errors.ts';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { createLog } from '../../../webhook/server/log.ts';
import { Metrics } from '../../../webhook/server/metrics.ts';
import { parseReview } from '../../../webhook/server/decode-request.ts';
import { createHandler } from '../../../webhook/server/handler.ts';
import { objectOf, reviewOf } from './reviews.ts';

const PAIR = objectOf('QuantumKEMKeyPair');
const ALLOW = { problems: [], warnings: [] };
const refuse = async () => ({ problems: [{ field: 'spec.publicKey', message: '"PRIVATE" is no key.' }], warnings: [] });

function handlerThat(decide) {
  const lines = [];
  const [expected, metrics] = [vi.fn(), new Metrics()];
  const log = createLog('debug', { write: (line) => lines.push(line) });
  const handler = createHandler({ mutate: decide, validate: decide, expect: expected, metrics, log });
  const review = (object, { phase = 'mutate', timeout, ...request } = {}) =>
    handler(phase, parseReview(JSON.stringify(reviewOf(object, request))), timeout);
  return { review, lines, expected, metrics };
}

const throwing = (error) => handlerThat(() => Promise.reject(error));

describe('the response to a verdict', () => {
  it('carries the patch, the warnings and the audit annotations', async () => {
    const audit = { algorithm: 'ML-KEM-768' };
    const { review } = handlerThat(async ({ object }) => ({
      ...ALLOW,
      warnings: ['Mind.'],
      audit,
      object: { ...object, status: {} },
    }));
    const { patch, ...response } = await review(PAIR);
    expect(response).toEqual({
      uid: 'uid-1',
      allowed: true,
      patchType: 'JSONPatch',
      warnings: ['Mind.'],
      auditAnnotations: audit,
    });
    expect(JSON.parse(Buffer.from(patch, 'base64'))).toEqual([{ op: 'add', path: '/status', value: {} }]);
  });

  it('has no patch when nothing changed', async () => {
    const { review } = handlerThat(async ({ object }) => ({ ...ALLOW, object: structuredClone(object) }));
    expect(await review(PAIR)).toEqual({ uid: 'uid-1', allowed: true });
  });

  it('lists the problems, while the log gets only their fields', async () => {
    const { review, lines } = handlerThat(refuse);
    const message = 'QuantumKEMKeyPair "thing" has 1 problem:\n  spec.publicKey: "PRIVATE" is no key.';
    expect(await review(PAIR)).toEqual({ uid: 'uid-1', allowed: false, status: { code: 400, message } });
    expect(JSON.parse(lines[0])).toMatchObject({
      level: 'info',
      msg: 'Refused.',
      user: 'ann',
      fields: ['spec.publicKey'],
    });
    expect(lines.join()).not.toContain('PRIVATE');
  });

  it('is counted, and logged at level info, for a Pod only if a policy found something', async () => {
    const { review, lines, metrics } = handlerThat(async ({ object }) => ({ ...ALLOW, audit: object.spec }));
    await review(objectOf('Pod', { spec: { algorithm: 'ML-KEM-512' } }));
    await review(objectOf('Pod', { spec: { policy: 'Too weak.' } }));
    expect(lines.map((line) => JSON.parse(line).level)).toEqual(['debug', 'info']);
    expect(await metrics.registry.metrics()).toContain('qubessec_policy_findings_total{kind="Pod"} 1');
  });

  it('never stands in the way of a deletion', async () => {
    expect((await handlerThat(refuse).review(null, { oldObject: PAIR })).allowed).toBe(true);
  });
});

describe('an error during admission', () => {
  it.each([0, 401, 409, 429, 500, 503])('from a call with status %i tells the client to try again', async (status) => {
    expect((await throwing(new ApiError(status, 'No luck')).review(PAIR)).status).toEqual({
      code: 503,
      reason: 'ServiceUnavailable',
      message: 'No luck. Nothing is lost: try again.',
      details: { retryAfterSeconds: 1 },
    });
  });

  it.each([400, 403, 404, 422])('from a call with status %i tells the client not to', async (status) => {
    const response = await throwing(new ApiError(status, 'exceeded quota')).review(PAIR);
    expect(response.status).toEqual({
      code: 403,
      reason: 'Forbidden',
      message: expect.stringMatching(/^exceeded quota. .*will not help/),
    });
  });

  it('that the name is taken looks as it would from the API server', async () => {
    const { status } = await throwing(new QubessecError('already_exists', 'It exists.')).review(PAIR);
    expect(status).toEqual({ code: 409, reason: 'AlreadyExists', message: 'It exists.' });
  });

  it('that nobody foresaw is a refusal, and neither it nor the log quotes the error', async () => {
    const error = Object.assign(new TypeError('Bad key:\n    at PRIVATE'), { input: 'PRIVATE', cause: 'PRIVATE' });
    const { review, lines } = throwing(error);
    const response = await review(PAIR);
    expect(response).toMatchObject({
      allowed: false,
      status: { code: 503, message: expect.stringContaining('uid-1') },
    });
    expect(JSON.parse(lines[0])).toMatchObject({ level: 'error', uid: 'uid-1', error: { type: 'TypeError' } });
    expect(lines[0]).toContain('handler.test.ts');
    expect(JSON.stringify([response, lines])).not.toContain('PRIVATE');
  });

  it('only warns about a workload', async () => {
    const response = await throwing(new ApiError(0, 'Down.')).review(objectOf('Deployment'));
    expect(response).toEqual({ uid: 'uid-1', allowed: true, warnings: [expect.stringContaining('did not check')] });
  });

  it.each([
    ['3s', 2500],
    ['3600s', 29_500],
    ['0s', 9500],
    [['1s', '2s'], 9500],
    [undefined, 9500],
  ])('is reported, and the work told to stop, just before a timeout of %j', async (timeout, milliseconds) => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    let signal;
    const response = handlerThat((request) => new Promise(() => ({ signal } = request))).review(PAIR, { timeout });
    await vi.advanceTimersByTimeAsync(milliseconds - 1);
    expect(signal.aborted).toBe(false);
    await vi.advanceTimersByTimeAsync(1);
    expect(signal.aborted).toBe(true);
    expect((await response).status).toMatchObject({ code: 504, reason: 'Timeout' });
  });
});

describe('a follow-up', () => {
  it('is expected under the name that admission gave the resource', async () => {
    const { review, expected } = handlerThat(async () => ({
      ...ALLOW,
      object: { ...PAIR, metadata: { name: 'key-x1' } },
    }));
    await review({ ...PAIR, metadata: { generateName: 'key-' } });
    expect(expected).toHaveBeenCalledExactlyOnceWith({ kind: PAIR.kind, namespace: 'shop', name: 'key-x1' });
  });

  it.each([
    ['a dry run', PAIR, { dryRun: true }, async () => ALLOW],
    ['the public path', PAIR, { phase: 'validate' }, async () => ALLOW],
    ['a Pod', objectOf('Pod'), {}, async () => ALLOW],
    ['a refusal', PAIR, {}, refuse],
  ])('is not expected after %s', async (_what, object, options, decide) => {
    const { review, expected } = handlerThat(decide);
    await review(object, options);
    expect(expected).not.toHaveBeenCalled();
  });
});

describe('the metrics', () => {
  it('count by kind and outcome, and gain no series from a made-up kind', async () => {
    const { review, metrics } = handlerThat(({ object }) =>
      object.kind === 'Pod' ? Promise.resolve(ALLOW) : refuse(),
    );
    await Promise.all([review(objectOf('Pod')), review(objectOf('Invented')), review(objectOf('Imagined'))]);
    expect((await metrics.registry.metrics()).match(/^qubessec_admissions_total.*/gm)).toEqual([
      'qubessec_admissions_total{phase="mutate",kind="Pod",outcome="allowed"} 1',
      'qubessec_admissions_total{phase="mutate",kind="other",outcome="refused"} 2',
    ]);
  });
});
