import { ANNOTATION } from '../../shared/api/group.ts';
import { requestedAnnotations } from '../../shared/pod/request.ts';
import type { Problem } from '../../shared/problems.ts';
import type { AdmissionRequest, Services, Verdict } from '../admission/request.ts';
import { claimsOf } from './claims.ts';
import { inject } from './inject.ts';
import { platformProblems, privateMountProblems, processProblems, writableKeysProblems } from './isolation.ts';
import { type Pod, isPod, planTextOf, sidecarOf } from './pod.ts';
import { optsIn, reviewPod } from './review.ts';
import { secretUseProblems } from './secret-uses.ts';
import { projectsPrivateKey } from './volumes.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

const MALFORMED: Problem = {
  field: 'spec',
  message:
    'This is not a valid Pod. Give a list of containers, and a name to each container, variable, mount and volume.',
};

const UNPROVEN: Problem = {
  field: 'metadata.annotations',
  message:
    'The Pod asks for keys, but the qubessec webhook did not inject it, or something changed its annotations or its sidecar afterwards. Try again, and if this lasts, run: qubessec check',
};

/** A Pod that is malformed is our business only if it asks for keys. */
function judgeMalformed({ object }: AdmissionRequest): Verdict {
  const asks = Object.keys(requestedAnnotations(object.metadata.annotations)).length > 0;
  return asks ? { problems: [MALFORMED], warnings: [] } : ALLOWED;
}

function isProven(pod: Pod, request: AdmissionRequest, { prover }: Services): boolean {
  const proof: unknown = pod.metadata.annotations?.[ANNOTATION.proof];
  return typeof proof === 'string' && prover.check(claimsOf(pod, request), proof);
}

/** The mutating webhook's part: checks a new Pod and adds its sidecar. It writes nothing. */
export async function admitPod(request: AdmissionRequest, services: Services): Promise<Verdict> {
  const pod = request.object;
  if (!isPod(pod)) return judgeMalformed(request);
  if (!optsIn(pod)) return ALLOWED;
  const { problems, warnings, audit, injection } = await reviewPod(pod, request.namespace, services);
  if (problems.length > 0) return { problems, warnings };

  const earlier = sidecarOf(pod.spec);
  const stays = planTextOf(pod.spec) === injection.planText && isProven(pod, request, services);
  const spec = inject(pod.spec, injection, services.sidecar, stays ? earlier : undefined);
  const annotations: Record<string, string> = { ...pod.metadata.annotations };
  const injected = { ...pod, metadata: { ...pod.metadata, annotations }, spec };
  if (!stays) {
    Object.assign(annotations, injection.annotations);
    annotations[ANNOTATION.proof] = services.prover.seal(claimsOf(injected, request));
  }
  return { problems, warnings, audit, object: injected };
}

function finalProblems(pod: Pod, request: AdmissionRequest, services: Services): Problem[] {
  if (!isProven(pod, request, services)) return [UNPROVEN];
  const { spec } = pod;
  const held = (spec.volumes ?? []).filter(projectsPrivateKey).map(({ secret }) => secret?.secretName);
  return [
    ...platformProblems(spec),
    ...privateMountProblems(spec),
    ...writableKeysProblems(spec),
    ...secretUseProblems(spec, held),
    ...(held.length > 0 ? processProblems(spec) : []),
  ];
}

/**
 * The validating webhook's part. It sees the Pod after every other webhook, and anyone can call it, so it looks at
 * nothing but the Pod.
 */
export function validatePod(request: AdmissionRequest, services: Services): Promise<Verdict> {
  const pod = request.object;
  if (!isPod(pod)) return Promise.resolve(judgeMalformed(request));
  return Promise.resolve(optsIn(pod) ? { problems: finalProblems(pod, request, services), warnings: [] } : ALLOWED);
}
