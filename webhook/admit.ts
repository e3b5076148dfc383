/* The two entry points of admission. Each sends an object to the code for its kind. */
import { isResourceKind } from '../shared/api/group.ts';
import { POD_REQUEST_KIND } from '../shared/api/pod-request.ts';
import type { AdmissionRequest, Services, Verdict } from './admission/request.ts';
import { withoutWrites } from './cluster/cluster.ts';
import { KINDS } from './kinds/kinds.ts';
import { admitPodRequest, validatePodRequest } from './pod-requests/admit.ts';
import { admitPod, validatePod } from './pods/admit.ts';
import { WORKLOAD_KINDS, admitWorkload } from './pods/workload.ts';
import { admitPolicy, validatePolicy } from './policy-admission.ts';
import { admitResource } from './resources/pipeline.ts';
import { checkPublisherRole } from './resources/publisher-role.ts';
import { validateResource } from './resources/mutation-proof.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

/** The mutating webhook. It trusts `request.user`, so only the API server may reach it. */
export async function mutate(request: AdmissionRequest, given: Services): Promise<Verdict> {
  const services = request.dryRun ? { ...given, cluster: withoutWrites(given.cluster) } : given;
  const { kind } = request.object;
  if (kind === 'Pod') return admitPod(request, services);
  if (kind === POD_REQUEST_KIND) return admitPodRequest(request, services);
  if (isResourceKind(kind)) {
    const problems = await checkPublisherRole(request, services.cluster);
    return problems.length > 0 ? { problems, warnings: [] } : admitResource(KINDS[kind], request, services);
  }
  if (kind === 'QuantumPolicy') return admitPolicy(request, services);
  return WORKLOAD_KINDS.includes(kind) ? admitWorkload(request, services) : ALLOWED;
}

/** The validating webhook. It refuses what `mutate` has not seen, and makes no API call, so anyone may reach it. */
export async function validate(request: AdmissionRequest, services: Services): Promise<Verdict> {
  const { kind } = request.object;
  if (kind === 'Pod') return validatePod(request, services);
  if (kind === POD_REQUEST_KIND) return validatePodRequest(request, services);
  if (isResourceKind(kind)) return validateResource(KINDS[kind], request, services.mutationProof);
  return kind === 'QuantumPolicy' ? validatePolicy(request) : ALLOWED;
}
