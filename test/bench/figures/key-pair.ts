import { againstStoring, withFloors } from '../support/against-storing.ts';
import { interleave, medianOf, saturate } from '../support/rounds.ts';
import { createKeyPair, tenantNamespace } from '../support/tenant.ts';

const CLIENTS = 16;
const ROUND_SECONDS = 1;

export async function measure() {
  const namespace = await tenantNamespace();
  const contenders = await withFloors(namespace, async () => [await createKeyPair(namespace)]);
  const rateOf = (create) => () => saturate(Array(CLIENTS).fill(), ROUND_SECONDS, create);
  const { work, stored } = await interleave(
    { warmUp: 10, rounds: 7 },
    { work: rateOf(contenders.work), stored: rateOf(contenders.stored) },
  );
  const rates = { value: medianOf(work, 'perSecond'), floor: medianOf(stored, 'perSecond') };
  return [
    ...(await againstStoring(contenders, { name: 'One key pair', target: { mostRatio: 1.5 }, warmUp: 5, count: 25 })),
    { name: `Key pairs a second, ${CLIENTS} clients`, unit: '/s', ...rates },
  ];
}
