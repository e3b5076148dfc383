import { againstSecret } from '../support/against-secret.ts';
import { interleave, medianOf, saturate } from '../support/rounds.ts';
import { createKeyPair, createSecret, tenantNamespace } from '../support/tenant.ts';
import { WITHOUT_WEBHOOK, storeWithoutWebhook } from '../support/without-webhook.ts';

const CLIENTS = 16;
const ROUND_SECONDS = 1;

export async function measure() {
  const namespace = await tenantNamespace();
  const rateOf = (create) => () => saturate(Array(CLIENTS).fill(namespace), ROUND_SECONDS, create);
  const work = () => createKeyPair(namespace);
  const store = await storeWithoutWebhook([await work()]);
  const { product, floor, stored } = await interleave(
    { warmUp: 10, rounds: 7 },
    { product: rateOf(work), floor: rateOf(createSecret), stored: rateOf(store) },
  );
  const latency = await againstSecret(namespace, {
    name: 'Create an ML-KEM-1024 key pair',
    target: { mostRatio: 3 },
    warmUp: 1,
    count: 40,
    work,
    store,
  });
  const rates = { value: medianOf(product, 'perSecond'), floor: medianOf(floor, 'perSecond') };
  return [
    ...latency,
    { name: `Key pairs a second, ${CLIENTS} clients`, unit: '/s', ...rates, target: { leastRatio: 0.35 } },
    { name: WITHOUT_WEBHOOK, unit: '/s', ...rates, value: medianOf(stored, 'perSecond') },
  ];
}
