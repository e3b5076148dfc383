// Gives a Pod the values that were sealed for its service account, encrypted anew to its one-time key.
import { valueBinding } from '../../shared/api/pod-request.ts';
import { SEALED_KIND, readSealedSpec } from '../../shared/api/sealed-secret.ts';
import { fromText, toBase64 } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { seal } from '../../shared/crypto/hpke.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { quote } from '../../shared/problems.ts';
import { isBlocked, refusal, type Blocked } from '../admission/findings.ts';
import type { PolicySubject } from '../policy/subject.ts';
import { lookUpResource, type ReadyResource } from '../references/lookup.ts';
import { openSealedSecret } from '../references/sealing-key.ts';
import { policySubjectOf } from '../resources/spec.ts';
import type { Issued, Offer, PodRequestContext } from './offer.ts';

const FIELD = 'spec.sealedSecret';

/** Why Pods of this service account do not get these values. Undefined if they do. */
export function whyNotFor(serviceAccount: string, resource: ReadyResource): string | undefined {
  const subject = `${SEALED_KIND} ${quote(resource.metadata.name)}`;
  const accounts = readSealedSpec(resource)?.serviceAccounts;
  if (!accounts) {
    return `${subject} has no serviceAccounts, so its values are in the Secret of that name. Mount the Secret, or seal them with --service-account ${serviceAccount}.`;
  }
  if (accounts.includes(serviceAccount)) return undefined;
  return `${subject} is not sealed for service account ${quote(serviceAccount)}. Run the Pod as one of ${quote(accounts)}, or seal the values again with --service-account for each.`;
}

/** What policies evaluate: the sealing key's algorithms and namespace, reported under `field`. */
export function sealedSubject(field: string, resource: ReadyResource): PolicySubject {
  const { algorithms, otherNamespaces } = policySubjectOf(resource);
  return {
    algorithms: algorithms?.map(({ algorithm }) => ({ field, algorithm })),
    otherNamespaces: otherNamespaces?.map(({ namespace }) => ({ field, namespace })),
  };
}

async function issue(
  resource: ReadyResource,
  publicKey: PublicKey,
  { pod, services, wipeList }: PodRequestContext,
): Promise<Issued | Blocked> {
  // A value opens only with the list of accounts that it was sealed for, so an edited list gives nothing.
  const opened = await openSealedSecret(resource, { cluster: services.cluster, wipeList });
  if (isBlocked(opened)) return opened;
  const { name = '' } = resource.metadata;
  const values = [];
  for (const [key, value] of opened) {
    values.push({ key, ciphertext: toBase64(await seal(publicKey, value, valueBinding(pod.namespace, name, key))) });
  }
  return { values, audit: { operation: 'secret', 'sealed-secret': name } };
}

export async function offerSealedValues(name: string, context: PodRequestContext): Promise<Offer | Blocked> {
  const { pod, services } = context;
  const wanted = { kind: SEALED_KIND, namespace: pod.namespace, name };
  const found = await lookUpResource(wanted, { user: undefined, from: 'cache' }, services);
  if (found.state !== 'ready') {
    const cause = found.state === 'not-ready' ? 'is not ready' : 'does not exist';
    return refusal(FIELD, `${SEALED_KIND} ${quote(name)} ${cause}. See: kubectl -n ${pod.namespace} get qss -o wide`);
  }
  const { resource } = found;
  const reason = whyNotFor(pod.serviceAccount, resource);
  if (reason) return refusal(FIELD, reason);
  return {
    // The one-time key is as strong as the sealing key, and passes the same policies.
    algorithm: resource.status.algorithm ?? '',
    etag: digestOf(fromText(JSON.stringify(resource.spec))),
    policySubject: sealedSubject(FIELD, resource),
    issue: (publicKey) => issue(resource, publicKey, context),
  };
}
