import { againstSecret } from '../support/against-secret.ts';
import { keyExchange } from '../support/population.ts';
import { createReady, freshName, tenantNamespace } from '../support/tenant.ts';
import { storeWithoutWebhook } from '../support/without-webhook.ts';

export async function measure() {
  const namespace = await tenantNamespace();
  async function work() {
    const made = [];
    for (const object of keyExchange(namespace, freshName())) made.push(await createReady(object));
    return made;
  }
  return againstSecret(namespace, {
    name: 'Four resources to the derived key',
    target: { mostRatio: 14 },
    warmUp: 15,
    count: 15,
    work,
    store: await storeWithoutWebhook(await work()),
  });
}
