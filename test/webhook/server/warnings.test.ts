import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fitWarnings } from '../../../webhook/server/encode-response.ts';

describe('warnings', () => {
  it('stay whole, on one line, and are said once', () => {
    const long = 'x'.repeat(600);
    expect(fitWarnings(['Two problems:\n  one\r\n  two', long, long])).toEqual(['Two problems: one two', long]);
  });

  it('are counted when there are too many to show', () => {
    const warnings = Array.from({ length: 10 }, (_, number) => String(number).repeat(1000));
    expect(fitWarnings(warnings)).toEqual([...warnings.slice(0, 3), 'and 7 more warnings']);
  });

  it('never make the API server drop or cut one', () => {
    const warning = fc
      .tuple(fc.string({ unit: 'binary-ascii' }), fc.nat(900))
      .map(([text, times]) => text.repeat(times));
    const property = fc.property(fc.array(warning, { maxLength: 30 }), (warnings) => {
      const all = fitWarnings(warnings).join('');
      expect(all).not.toMatch(/\p{Cc}/u);
      expect(all.length).toBeLessThan(4096);
    });
    fc.assert(property, { seed: 1 });
  });
});
