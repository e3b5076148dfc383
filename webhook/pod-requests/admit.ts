// The two entry points for a QuantumPodRequest: the mutating webhook answers it, and the validating one checks that it did.
import type { PodRequestStatus } from '../../shared/api/pod-request.ts';
import { fromText } from '../../shared/bytes.ts';
import { readPublicKey } from '../../shared/formats/pem.ts';
import { isRecord, nameOf, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { Blocked, catchAsRefusal, isBlocked, refusal } from '../admission/findings.ts';
import type { AdmissionRequest, Services, Verdict } from '../admission/request.ts';
import { WipeList } from '../admission/resource-context.ts';
import { evaluatePolicies } from '../policy/evaluate.ts';
import { hasValidProof, signResource } from '../resources/mutation-proof.ts';
import { parsePodRequest } from './api.ts';
import { authenticatePod } from './authenticate.ts';
import { offerIdentity } from './identity.ts';
import { offerSealedValues } from './sealed-values.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

const NOT_A_DRY_RUN = refusal('metadata', 'this kind is never stored. Send it as a dry run, with ?dryRun=All.');
const NOT_ANSWERED = refusal(
  'status',
  'the mutating webhook of qubessec did not answer this request. Try again, and if this lasts, run: qubessec check',
);

interface Answer {
  readonly status: PodRequestStatus;
  /** Only when something was issued. */
  readonly audit?: Verdict['audit'];
}

/** A request cannot wait as a resource does. The sidecar asks again. */
function refused({ problems, waits }: Blocked): Verdict {
  return { problems: [...problems, ...waits.map(({ reason }) => ({ field: 'spec', message: reason }))], warnings: [] };
}

async function answer(request: AdmissionRequest, services: Services, wipeList: WipeList): Promise<Answer | Blocked> {
  const spec = parsePodRequest(request.object.spec);
  if (isBlocked(spec)) return spec;
  const pod = await authenticatePod(spec.token, request, services.cluster);
  if (isBlocked(pod)) return pod;

  // The app can send a request too, so nothing that admission checked in the Pod's annotations is taken for granted.
  const name = { ...nameOf(request.object), namespace: pod.namespace };
  const operations = services.operations(pod.namespace, request.signal);
  const context = { pod, name, services, operations, wipeList, signal: request.signal };
  const offer = await ('identity' in spec
    ? offerIdentity(spec.identity, context)
    : offerSealedValues(spec.sealedSecret.name, context));
  if (isBlocked(offer)) return offer;
  const policies = await evaluatePolicies(offer.policySubject, pod.namespace, services.cache);
  if (policies.problems.length > 0) return new Blocked(policies);

  const { algorithm, etag } = offer;
  if (spec.etag === etag) return { status: { result: 'Unchanged', algorithm, etag } };
  const publicKey = await catchAsRefusal('spec.publicKey', () => readPublicKey(fromText(spec.publicKey)));
  if (isBlocked(publicKey)) return publicKey;
  if (publicKey.algorithm.name !== algorithm) return { status: { result: 'WrongAlgorithm', algorithm, etag } };

  const issued = await offer.issue(publicKey);
  if (isBlocked(issued)) return issued;
  const { audit, ...content } = issued;
  const violations = policies.audit.length > 0 && { policy: policies.audit.join('\n') };
  return {
    status: { result: 'Issued', algorithm, etag, ...content },
    audit: { ...audit, algorithm, pod: pod.name, 'pod-uid': pod.uid, ...violations },
  };
}

/** The annotations go too, because `kubectl apply` copies the whole spec into one. */
function withoutToken(object: KubeObject): KubeObject {
  const { token, ...spec } = isRecord(object.spec) ? object.spec : {};
  return { ...object, metadata: { ...object.metadata, annotations: {} }, spec };
}

export async function admitPodRequest(request: AdmissionRequest, services: Services): Promise<Verdict> {
  if (!request.dryRun) return refused(NOT_A_DRY_RUN);
  // On reinvocation the token is gone, and the proof shows that the answer in the status is ours.
  if (hasValidProof(request, services.mutationProof)) return ALLOWED;

  const wipeList = new WipeList();
  try {
    const answered = await answer(request, services, wipeList);
    if (isBlocked(answered)) return refused(answered);
    const object = { ...withoutToken(request.object), status: answered.status };
    return { ...ALLOWED, audit: answered.audit, object: signResource(object, request, services.mutationProof) };
  } finally {
    wipeList.wipe();
  }
}

export function validatePodRequest(request: AdmissionRequest, services: Services): Verdict {
  if (!request.dryRun) return refused(NOT_A_DRY_RUN);
  return hasValidProof(request, services.mutationProof) ? ALLOWED : refused(NOT_ANSWERED);
}
