// Gives a Pod the values that were sealed for its service account, encrypted anew to its one-time key.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { parseSpec } from '../../shared/api/parse.ts';
import { valueBinding } from '../../shared/api/pod-request.ts';
import { SEALED_KIND, sealedSecretSchema } from '../../shared/api/sealed-secret.ts';
import { fromText, toBase64 } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { seal } from '../../shared/crypto/hpke.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { isBlocked, refusal, type Blocked } from '../admission/findings.ts';
import { WipeList } from '../admission/resource-context.ts';
import { Scheduler } from '../admission/scheduler.ts';
import type { PolicySubject } from '../policy/subject.ts';
import { lookUpResource, type ReadyResource } from '../references/lookup.ts';
import { openSealedSecret } from '../references/sealing-key.ts';
import { policySubjectOf } from '../resources/spec.ts';
import type { Issued, Offer, PodRequestContext } from './offer.ts';

const FIELD = 'spec.sealedSecret';

/** Any Pod can send a request of 2 KiB that takes megabytes and a thousand decapsulations, so they take turns. */
const scheduler = new Scheduler(
  { workers: 4, queued: 1024, queuedPerNamespace: 256 },
  {
    jobs: 'requests for sealed values',
    busyRemedy: 'Try again in a few seconds.',
    outOfTime: 'The request for sealed values ran out of time. Try again.',
  },
);

/** Why Pods of this service account do not get these values. Undefined if they do. */
export function whyNotFor(serviceAccount: string, resource: ReadyResource): string | undefined {
  const subject = `${SEALED_KIND} ${quote(resource.metadata.name)}`;
  const accounts = parseSpec(sealedSecretSchema, resource.spec).fields.serviceAccounts;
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

/** The cache has no values, and may lag. So this reads the resource anew, and checks again what `offered` passed. */
async function issue(
  offered: ReadyResource,
  publicKey: PublicKey,
  { pod, services, signal }: PodRequestContext,
): Promise<Issued | Blocked> {
  const { name } = nameOf(offered);
  const found = await lookUpResource(nameOf(offered), { user: undefined, from: 'api' }, services);
  if (
    found.state !== 'ready' ||
    !isDeepStrictEqual(sealedSubject(FIELD, found.resource), sealedSubject(FIELD, offered))
  ) {
    return refusal(FIELD, `${SEALED_KIND} ${quote(name)} has just changed. Try again.`);
  }
  const reason = whyNotFor(pod.serviceAccount, found.resource);
  if (reason) return refusal(FIELD, reason);

  // Not the request's own list: that is wiped at the deadline, when this may still be opening values.
  const wipeList = new WipeList();
  try {
    // A value opens only with the list of accounts that it was sealed for, so an edited list gives nothing.
    const opened = await openSealedSecret(found.resource, { cluster: services.cluster, wipeList });
    if (isBlocked(opened)) return opened;
    const values = [];
    for (const [key, value] of opened) {
      await nextTurn();
      signal?.throwIfAborted();
      values.push({ key, ciphertext: toBase64(await seal(publicKey, value, valueBinding(pod.namespace, name, key))) });
    }
    return { values, audit: { operation: 'secret', 'sealed-secret': name } };
  } finally {
    wipeList.wipe();
  }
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
    etag: digestOf(fromText(JSON.stringify([resource.metadata.uid, resource.status.revisionID]))),
    policySubject: sealedSubject(FIELD, resource),
    issue: (publicKey) => scheduler.run(pod.namespace, () => issue(resource, publicKey, context), context.signal),
  };
}
