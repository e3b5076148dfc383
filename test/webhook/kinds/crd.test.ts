import { describe, expect, it } from 'vitest';
import { customResourceDefinitions } from '../../../webhook/kinds/crd.ts';

function* fields(schema, path) {
  for (const [name, field] of Object.entries((schema.items ?? schema).properties ?? {})) {
    yield [`${path}.${name}`, field];
    yield* fields(field, `${path}.${name}`);
  }
}

const all = customResourceDefinitions().flatMap(({ spec }) => [
  ...fields(spec.versions[0].schema.openAPIV3Schema, spec.names.kind),
]);
const pathsWhere = (test) => all.filter(([, field]) => test(field)).map(([path]) => path);

describe('the CRDs', () => {
  it('give every field a type, and a description for kubectl explain', () => {
    expect(all.length).toBeGreaterThan(300);
    expect(pathsWhere(({ type, description }) => !type || !description)).toEqual([]);
  });

  it('have no default, which would rewrite a spec', () => {
    expect(pathsWhere((field) => 'default' in field)).toEqual([]);
  });

  it('let every choice of words be an empty string, which counts as absent', () => {
    expect(pathsWhere((field) => field.type === 'string' && field.enum?.includes('') === false)).toEqual([]);
  });
});
