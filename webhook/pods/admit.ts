// The two entry points for Pods: the mutating webhook injects the sidecar, and the validating one checks the result.
import { hash } from 'node:crypto';
import { ANNOTATION } from '../../shared/api/group.ts';
import { requestedAnnotations } from '../../shared/pod/parse-annotations.ts';
import type { Problem } from '../../shared/problems.ts';
import type { AdmissionRequest, Services, Verdict } from '../admission/request.ts';
import { optsIn, evaluatePod } from './evaluate.ts';
import { inject } from './inject.ts';
import {
  platformProblems,
  privateMountProblems,
  processProblems,
  secretUseProblems,
  writableKeysProblems,
} from './isolation.ts';
import { serviceAccountNameOf, isPod, planTextOf, sidecarOf, type Pod } from './pod.ts';
import { gateCommands, hasGate, readyVariableProblems } from './start-gate.ts';
import { isOurVolume, mountsPrivateKey } from './volumes.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

const MALFORMED: Problem = {
  field: 'spec',
  message:
    'This is not a valid Pod. Give a list of containers, and a name to each container, environment variable, mount and volume.',
};

const UNPROVEN: Problem = {
  field: 'metadata.annotations',
  message:
    'The Pod asks for keys, but the qubessec webhook did not inject it, or something changed its annotations or its sidecar afterwards. Try again, and if this lasts, run: qubessec check',
};

/** A Pod that is malformed is refused only if it asks for keys. */
function admitMalformed({ object }: AdmissionRequest): Verdict {
  const asks = Object.keys(requestedAnnotations(object.metadata.annotations)).length > 0;
  return asks ? { problems: [MALFORMED], warnings: [] } : ALLOWED;
}

/**
 * What a Pod's mutation proof covers: whose Pod it is, what it asked for, and what admission granted. It leaves
 * out what the API server's defaults and other webhooks may change, such as images, resources, variables and mounts.
 */
function proofClaims({ metadata, spec }: Pod, { namespace, dryRun }: AdmissionRequest): string {
  const sidecar = sidecarOf(spec);
  const annotations = Object.entries(requestedAnnotations(metadata.annotations));
  // Only arrays, which have one JSON form. It cannot change: during an upgrade, replicas of two versions check it.
  const claims = [
    namespace,
    // With generateName, the API server sets the name between the two webhooks.
    metadata.generateName ?? metadata.name,
    serviceAccountNameOf(spec),
    dryRun,
    annotations.sort(([left], [right]) => (left < right ? -1 : 1)),
    [sidecar?.command, sidecar?.args, sidecar?.restartPolicy],
    gateCommands(sidecar),
    sidecar?.volumeMounts?.filter(({ name }) => isOurVolume(name)).map(({ name, mountPath }) => [name, mountPath]),
    spec.volumes
      ?.filter(({ name }) => isOurVolume(name))
      .map(({ name, emptyDir, secret }) => [
        name,
        emptyDir?.medium,
        secret?.secretName,
        secret?.items?.map(({ key }) => key),
      ]),
  ];
  return `Pod ${hash('sha256', `${JSON.stringify(claims)}\n${planTextOf(spec) ?? ''}`)}`;
}

function hasValidProof(pod: Pod, request: AdmissionRequest, { mutationProof }: Services): boolean {
  const proof: unknown = pod.metadata.annotations?.[ANNOTATION.proof];
  return typeof proof === 'string' && mutationProof.verify(proofClaims(pod, request), proof);
}

/** The mutating webhook's part: checks a new Pod and adds its sidecar. It writes nothing. */
export async function admitPod(request: AdmissionRequest, services: Services): Promise<Verdict> {
  const pod = request.object;
  if (!isPod(pod)) return admitMalformed(request);
  if (!optsIn(pod)) return ALLOWED;
  const { problems, warnings, audit, injection } = await evaluatePod(pod, request.namespace, services);
  if (problems.length > 0) return { problems, warnings };

  // On reinvocation the Pod already has its sidecar. Keeping it preserves what other webhooks have changed since.
  const earlier = sidecarOf(pod.spec);
  const isCurrent = planTextOf(pod.spec) === injection.planText && hasGate(earlier, injection.gate);
  const keepsSidecar = isCurrent && hasValidProof(pod, request, services);
  const spec = inject(pod.spec, injection, services.sidecar, keepsSidecar ? earlier : undefined);
  const annotations: Record<string, string> = { ...pod.metadata.annotations };
  const injected = { ...pod, metadata: { ...pod.metadata, annotations }, spec };
  if (!keepsSidecar) {
    Object.assign(annotations, injection.annotations);
    annotations[ANNOTATION.proof] = services.mutationProof.sign(proofClaims(injected, request));
  }
  return { problems, warnings, audit, object: injected };
}

function finalProblems(pod: Pod, request: AdmissionRequest, services: Services): Problem[] {
  if (!hasValidProof(pod, request, services)) return [UNPROVEN];
  const { spec } = pod;
  const privateSecrets = (spec.volumes ?? []).filter(mountsPrivateKey).map(({ secret }) => secret?.secretName);
  return [
    ...platformProblems(spec),
    ...privateMountProblems(spec),
    ...writableKeysProblems(spec),
    ...readyVariableProblems(spec),
    ...secretUseProblems(spec, privateSecrets),
    ...(privateSecrets.length > 0 ? processProblems(spec) : []),
  ];
}

/**
 * The validating webhook's part. It sees the Pod after every other webhook, and anyone can call it, so it looks at
 * nothing but the Pod.
 */
export function validatePod(request: AdmissionRequest, services: Services): Promise<Verdict> {
  const pod = request.object;
  if (!isPod(pod)) return Promise.resolve(admitMalformed(request));
  return Promise.resolve(optsIn(pod) ? { problems: finalProblems(pod, request, services), warnings: [] } : ALLOWED);
}
