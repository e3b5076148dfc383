import { refusal, type Blocked } from '../admission/findings.ts';
import type { Offer, PodRequestContext } from './offer.ts';

export function offerSealedValues(name: string, { pod }: PodRequestContext): Promise<Offer | Blocked> {
  return Promise.resolve(refusal('spec.sealedSecret', `There is no QuantumSealedSecret ${pod.namespace}/${name}.`));
}
