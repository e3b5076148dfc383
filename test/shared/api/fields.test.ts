import { expect, it } from 'vitest';
import { z } from 'zod';
import { reference, referencesIn } from '../../../shared/api/fields.ts';
import { KINDS } from '../../../webhook/kinds/kinds.ts';

const target = { name: 'orders', namespace: 'keys' };

function referenceFields(schema) {
  const spec = Object.fromEntries(Object.keys(schema.shape).map((name) => [name, target]));
  return referencesIn(schema, spec).map(({ field }) => field);
}

it('knows a reference by its schema, whatever its name', () => {
  const schema = z.object({
    issuer: reference.optional().describe('An issuer.'),
    source: reference.extend({ kind: z.string() }),
    lookalikeRef: z.object({ name: z.string(), namespace: z.string() }),
  });
  expect(referenceFields(schema)).toEqual(['spec.issuer', 'spec.source']);
});

it.each(Object.entries(KINDS))('finds every field of %s that can name a namespace', (_, { api: { schema } }) => {
  const { properties } = z.toJSONSchema(schema, { io: 'input' });
  const withNamespace = Object.keys(properties).filter((name) => properties[name].properties?.namespace);
  expect(referenceFields(schema)).toEqual(withNamespace.map((name) => `spec.${name}`));
});
