import { isResourceKind } from '../shared/api/group.ts';
import { withoutWrites } from './cluster/cluster.ts';
import { KINDS } from './kinds/kinds.ts';
import { admitPod, validatePod } from './pods/admit.ts';
import { WORKLOAD_KINDS, admitWorkload } from './pods/workload.ts';
import { admitPolicy, validatePolicy } from './policy-admission.ts';
import type { AdmissionRequest, Services, Verdict } from './admission/request.ts';
import { admitResource } from './resources/pipeline.ts';
import { validateResource } from './resources/mutation-proof.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

/** Does the work. It trusts `request.user`, so only the API server may reach it. */
export async function mutate(request: AdmissionRequest, given: Services): Promise<Verdict> {
  const services = request.dryRun ? { ...given, cluster: withoutWrites(given.cluster) } : given;
  const { kind } = request.object;
  if (kind === 'Pod') return admitPod(request, services);
  if (isResourceKind(kind)) return admitResource(KINDS[kind], request, services);
  if (kind === 'QuantumPolicy') return admitPolicy(request, services);
  return WORKLOAD_KINDS.includes(kind) ? admitWorkload(request, services) : ALLOWED;
}

/** Refuses what `mutate` has not seen. It reads and writes nothing, so anyone may reach it. */
export async function validate(request: AdmissionRequest, services: Services): Promise<Verdict> {
  const { kind } = request.object;
  if (kind === 'Pod') return validatePod(request, services);
  if (isResourceKind(kind)) return validateResource(KINDS[kind], request, services.mutationProof);
  return kind === 'QuantumPolicy' ? validatePolicy(request) : ALLOWED;
}
