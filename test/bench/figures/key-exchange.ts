import { againstStoring, withFloors } from '../support/against-storing.ts';
import { keyExchange } from '../support/population.ts';
import { createReady, freshName, tenantNamespace } from '../support/tenant.ts';

export async function measure() {
  const namespace = await tenantNamespace();
  async function work() {
    const made = [];
    for (const object of keyExchange(namespace, freshName())) made.push(await createReady(object));
    return made;
  }
  return againstStoring(await withFloors(namespace, work), {
    name: 'Four resources to a derived key',
    target: { mostRatio: 1.55 },
    warmUp: 10,
    count: 10,
  });
}
