import { interleave, latenciesOf, median, medianOf, saturate } from '../support/rounds.ts';
import { createKeyPair, createSecret, tenantNamespace } from '../support/tenant.ts';

const CLIENTS = 16;
const ROUND_SECONDS = 1;

export async function measure() {
  const namespace = await tenantNamespace();
  const withBoth = (options, run) =>
    interleave(options, {
      product: () => run(() => createKeyPair(namespace)),
      floor: () => run(() => createSecret(namespace)),
    });
  const many = await withBoth({ warmUp: 5, rounds: 5 }, (create) =>
    saturate(Array(CLIENTS).fill(), ROUND_SECONDS, create),
  );
  // In runs, or the watches' work on one key pair would be charged to the Secret that comes next.
  const one = await withBoth({ warmUp: 1, rounds: 10 }, (create) => latenciesOf(40, create));
  return [
    {
      name: 'Create an ML-KEM-1024 key pair',
      unit: 'ms',
      value: median(one.product.flat()),
      floor: median(one.floor.flat()),
      target: { mostRatio: 3 },
    },
    {
      name: `Key pairs a second, ${CLIENTS} clients`,
      unit: '/s',
      value: medianOf(many.product, 'perSecond'),
      floor: medianOf(many.floor, 'perSecond'),
      target: { leastRatio: 0.35 },
    },
  ];
}
