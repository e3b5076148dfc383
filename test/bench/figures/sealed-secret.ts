import { sealedSecret } from '../../support/sealed-secrets.ts';
import { againstStoring, withFloors } from '../support/against-storing.ts';
import { USUAL_VALUES, passwords, sealingKeyIn } from '../support/population.ts';
import { createReady, freshName, tenantNamespace } from '../support/tenant.ts';

const [WARM_UP, COUNT] = [10, 6];
/** Long enough for the follow-up, which would otherwise slow the next one down. The floors get the same gap. */
const GAP_MS = 120;

export async function measure() {
  const namespace = await tenantNamespace();
  const key = await createReady(sealingKeyIn(namespace));
  // Sealed beforehand, as in Git. There are more than the rounds need.
  const sealed = [];
  while (sealed.length < 200) sealed.push(await sealedSecret(freshName(), key, passwords(), {}, { namespace }));
  return againstStoring(await withFloors(namespace, async () => [await createReady(sealed.pop())]), {
    name: `One sealed secret of ${USUAL_VALUES} values`,
    target: { mostRatio: 1.5 },
    warmUp: WARM_UP,
    count: COUNT,
    gapMs: GAP_MS,
  });
}
