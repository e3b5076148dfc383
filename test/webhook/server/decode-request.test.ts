import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { QubessecError } from '../../../shared/errors.ts';
import {
  MAX_OBJECTS_AND_ARRAYS,
  MAX_NESTING,
  checkNesting,
  parseReview,
} from '../../../webhook/server/decode-request.ts';
import { objectOf, reviewOf } from './reviews.ts';

const parse = (review) => parseReview(JSON.stringify(review));
const clean = reviewOf(objectOf('Pod', { metadata: { name: 'a', annotations: { b: 'c' }, labels: { d: 'e' } } }));

function pathsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, child]) => [[key], ...pathsIn(child).map((rest) => [key, ...rest])]);
}

function expectReviewOrCodedError(text) {
  let review;
  try {
    review = parseReview(text);
  } catch (error) {
    return void expect(error).toBeInstanceOf(QubessecError);
  }
  const { uid, namespace, user, object = objectOf('Pod') } = review;
  const { name = '', annotations = {}, labels = {} } = object.metadata;
  const texts = [uid, namespace, user.username, object.kind, name, ...(user.groups ?? [])];
  for (const text of [...texts, ...Object.values(annotations), ...Object.values(labels)])
    expect(text).toBeTypeOf('string');
}

describe('parsing a review', () => {
  it('keeps the fields of an object that it does not know', () => {
    const object = objectOf('Pod', { metadata: { future: 1 }, spec: { newer: { than: ['us'] } } });
    expect(parse(reviewOf(object)).object).toEqual(object);
  });

  it('keeps the whole identity of the user, and whether it is a dry run', () => {
    const userInfo = { username: 'ann', uid: '1', groups: ['ops'], extra: { pod: ['a'] } };
    expect(parse(reviewOf(objectOf('Pod'), { userInfo, dryRun: true }))).toMatchObject({
      user: userInfo,
      dryRun: true,
    });
  });

  it('gives a cluster-scoped object the empty namespace', () => {
    expect(parse(reviewOf(objectOf('QuantumPolicy'), { namespace: undefined })).namespace).toBe('');
  });

  it('gives a coded error for any text', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.json());
    fc.assert(fc.property(text, expectReviewOrCodedError), { seed: 1, numRuns: 500 });
  });

  it('gives a coded error or a well-typed review when any one field is replaced', () => {
    const value = fc.option(fc.jsonValue({ maxDepth: 2 }), { nil: undefined });
    const property = fc.property(fc.constantFrom(...pathsIn(clean)), value, (path, replacement) => {
      const review = structuredClone(clean);
      path.slice(0, -1).reduce((parent, key) => parent[key], review)[path.at(-1)] = replacement;
      expectReviewOrCodedError(JSON.stringify(review));
    });
    fc.assert(property, { seed: 2, numRuns: 2000 });
  });

  it('quotes nothing of a text that is cut short anywhere', () => {
    const text = JSON.stringify(clean);
    for (let end = 0; end < text.length; end++) {
      expect(() => parseReview(text.slice(0, end))).toThrow(/^The body is not JSON\.$/);
    }
  });

  it('names the field that is wrong', () => {
    expect(() => parse({ ...clean, apiVersion: 'admission.k8s.io/v1beta1' })).toThrow(/check apiVersion/);
    expect(() => parse(reviewOf({ kind: 'Pod' }))).toThrow(/check request.object/);
  });

  it('refuses a flood of empty objects before it has built them', () => {
    expect(() => parseReview(`[${'{},'.repeat(MAX_OBJECTS_AND_ARRAYS)}`)).toThrow(/more than 200000 objects and lists/);
  });

  it('takes nesting up to its limit, and refuses more without running out of stack', () => {
    const nested = (levels) =>
      parseReview(
        JSON.stringify(reviewOf(objectOf('Pod', { spec: '@' }))).replace(
          '"@"',
          '['.repeat(levels) + ']'.repeat(levels),
        ),
      );
    expect(() => checkNesting(nested(MAX_NESTING - 1))).not.toThrow();
    expect(() => checkNesting(nested(MAX_NESTING))).toThrow(/nests more than 100 levels/);
    expect(() => checkNesting(nested(150_000))).toThrow(/nests more than 100 levels/);
  });
});
