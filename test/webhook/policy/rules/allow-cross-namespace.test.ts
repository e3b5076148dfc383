import { expect, it } from 'vitest';
import { describeModes } from '../modes.ts';
import { NAMESPACE, encapsulation, kemPair, passes, pod } from '../objects.ts';

const setting = {
  rules: { allowCrossNamespace: false },
  finding: 'it reaches into namespace "bank". Refer only to objects in this namespace.',
  given: [kemPair('ML-KEM-768'), kemPair('ML-KEM-768', 'pair', 'bank')],
};

describeModes('a reference', {
  ...setting,
  breaking: encapsulation({ namespace: 'bank', name: 'pair' }),
  keeping: encapsulation({ namespace: NAMESPACE, name: 'pair' }),
});

describeModes('a Pod', {
  ...setting,
  breaking: pod({ encapsulate: 'bank/pair' }),
  keeping: pod({ encapsulate: `${NAMESPACE}/pair` }),
});

it('forbids nothing when it is true or absent', async () => {
  const subject = { otherNamespaces: [{ field: 'spec.publicKeyRef', namespace: 'bank' }] };
  expect(await passes(subject, { allowCrossNamespace: true })).toBe(true);
  expect(await passes(subject, {})).toBe(true);
});
