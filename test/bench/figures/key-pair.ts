import { againstSecret } from '../support/against-secret.ts';
import { interleave, medianOf, saturate } from '../support/rounds.ts';
import { createKeyPair, createSecret, tenantNamespace } from '../support/tenant.ts';

const CLIENTS = 16;
const ROUND_SECONDS = 1;

export async function measure() {
  const namespace = await tenantNamespace();
  const rateOf = (create) => () => saturate(Array(CLIENTS).fill(namespace), ROUND_SECONDS, create);
  const { product, floor } = await interleave(
    { warmUp: 5, rounds: 5 },
    { product: rateOf(createKeyPair), floor: rateOf(createSecret) },
  );
  const latency = await againstSecret(namespace, {
    name: 'Create an ML-KEM-1024 key pair',
    target: { mostRatio: 3 },
    warmUp: 1,
    count: 40,
    work: () => createKeyPair(namespace),
  });
  const rates = { value: medianOf(product, 'perSecond'), floor: medianOf(floor, 'perSecond') };
  return [
    ...latency,
    { name: `Key pairs a second, ${CLIENTS} clients`, unit: '/s', ...rates, target: { leastRatio: 0.35 } },
  ];
}
