import fc from 'fast-check';
import jsonPatch from 'fast-json-patch';
import { describe, expect, it } from 'vitest';
import { patchBetween } from '../../../webhook/server/json-patch.ts';

// Few keys and values, so that two objects often have parts in common.
const key = fc.constantFrom('name', 'a', 'a/b', '~1', '', '0', 'toString');
const { record } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(null, 1, 'x', 'y', false), tie('record'), tie('list')),
  list: fc.array(tie('value'), { maxLength: 4 }),
  record: fc.dictionary(key, tie('value'), { maxKeys: 4, noNullPrototype: true }),
}));

describe('the patch between two objects', () => {
  it('turns the one into the other, as another library applies it', () => {
    const property = fc.property(record, record, (before, after) => {
      const patched = jsonPatch.applyPatch(structuredClone(before), patchBetween(before, after), true).newDocument;
      expect(patched).toEqual(after);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  it('is empty for equal objects', () => {
    const property = fc.property(
      record,
      (object) => void expect(patchBetween(object, structuredClone(object))).toEqual([]),
    );
    fc.assert(property, { seed: 2 });
  });

  it('only adds when a sidecar goes first and the containers after it gain a variable', () => {
    const env = [{ name: 'MODE', value: 'fast' }];
    const directory = { name: 'QUBESSEC_DIR', value: '/keys' };
    const before = { initContainers: [{ name: 'migrate', env }, { name: 'warm' }] };
    const after = {
      initContainers: [{ name: 'qubessec' }, { name: 'migrate', env: [directory, ...env] }, { name: 'warm', env: [] }],
    };
    expect(patchBetween(before, after)).toEqual([
      { op: 'add', path: '/initContainers/0', value: { name: 'qubessec' } },
      { op: 'add', path: '/initContainers/1/env/0', value: directory },
      { op: 'add', path: '/initContainers/2/env', value: [] },
    ]);
  });

  it('takes a field that is undefined for absent, as JSON does', () => {
    expect(patchBetween({ gone: 1 }, { gone: undefined, never: undefined })).toEqual([{ op: 'remove', path: '/gone' }]);
  });

  it('treats __proto__ as any other key', () => {
    expect(patchBetween({}, JSON.parse('{"__proto__":{}}'))).toEqual([{ op: 'add', path: '/__proto__', value: {} }]);
  });
});
