import { keyExchange } from '../support/population.ts';
import { interleave, latenciesOf, median } from '../support/rounds.ts';
import { createReady, createSecret, freshName, tenantNamespace } from '../support/tenant.ts';

export async function measure() {
  const namespace = await tenantNamespace();
  async function exchange() {
    for (const object of keyExchange(namespace, freshName())) await createReady(object);
  }
  const { product, floor } = await interleave(
    { warmUp: 10, rounds: 10 },
    { product: () => latenciesOf(15, exchange), floor: () => latenciesOf(40, () => createSecret(namespace)) },
  );
  const times = { value: median(product.flat()), floor: median(floor.flat()) };
  return [{ name: 'Four resources to the derived key', unit: 'ms', ...times, target: { mostRatio: 14 } }];
}
