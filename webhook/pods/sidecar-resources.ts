// The sidecar's CPU and memory requests and limits.
import { amountOf } from '../../shared/kubernetes/quantity.ts';
import type { AnnotationOptions } from '../../shared/pod/annotations.ts';
import { annotationField } from '../../shared/pod/parse-annotations.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import type { StepRequirements } from './actions/handler.ts';
import { appContainers, type Container, type PodSpec, type ResourceRequirements } from './pod.ts';

export type ResourceOptionName = `${(typeof QOS_RESOURCES)[number]}-${'request' | 'limit'}`;

/** Quantities by resource name. Undefined removes a default. */
type ResourceList = Record<string, string | undefined>;

const QOS_RESOURCES = ['cpu', 'memory'] as const;
const MIB = 2 ** 20;
/** What a sidecar that watches peers needs besides their files. */
const OWN_MIB = 40;

function isGuaranteed({ resources }: Container): boolean {
  return QOS_RESOURCES.every((name) => {
    const limit = resources?.limits?.[name];
    // A request that is left out takes the value of the limit.
    return limit !== undefined && amountOf(resources?.requests?.[name] ?? limit) === amountOf(limit);
  });
}

function withValues(list: ResourceList): Record<string, string> {
  return Object.fromEntries(
    Object.entries(list).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])),
  );
}

/** Annotations override the defaults, and defaults are adjusted so that the Pod stays valid and keeps its QoS class. */
export function sidecarResources(
  spec: PodSpec,
  options: AnnotationOptions,
  defaults: ResourceRequirements,
  findings: Findings,
): ResourceRequirements {
  const staysGuaranteed = !spec.resources && appContainers(spec).every(isGuaranteed);
  const isAnnotated = QOS_RESOURCES.some((name) => options[`${name}-request`] ?? options[`${name}-limit`]);
  if (!isAnnotated && !staysGuaranteed && !spec.resources) return defaults;

  const requests: ResourceList = { ...defaults.requests };
  const limits: ResourceList = { ...defaults.limits };
  for (const name of QOS_RESOURCES) {
    const request = options[`${name}-request`];
    const limit = options[`${name}-limit`];
    // Pod-level resources cover the sidecar too, and a default of ours could exceed them.
    const hasPodLevel = (spec.resources?.limits?.[name] ?? spec.resources?.requests?.[name]) !== undefined;
    requests[name] = request?.value ?? (hasPodLevel ? undefined : requests[name]);
    limits[name] = limit?.value ?? (hasPodLevel ? undefined : limits[name]);

    const excess = amountOf(requests[name]) - amountOf(limits[name]);
    if (request && limit) {
      if (excess > 0) {
        const message = `${quote(request.value)} is more than the limit, ${quote(limit.value)}. Lower it or raise the limit.`;
        findings.refuse(request.field, message);
      } else if (excess < 0 && staysGuaranteed) {
        const message = 'The Pod is no longer Guaranteed, as this differs from the limit. Remove one of the two.';
        findings.warn(request.field, message);
      }
    } else if (excess > 0 || staysGuaranteed) {
      requests[name] = limits[name] = request?.value ?? limits[name] ?? requests[name];
    }
  }
  return { requests: withValues(requests), limits: withValues(limits) };
}

/** The tmpfs counts against the memory limit, and a sidecar that is OOM-killed for it would be again after a restart. */
export function checkMemoryForPeers(
  requirements: readonly StepRequirements[],
  { limits }: ResourceRequirements,
  findings: Findings,
): void {
  const peersMib = Math.ceil(requirements.reduce((sum, { peersKib = 0 }) => sum + peersKib, 0) / 1024);
  if (peersMib > 0 && (OWN_MIB + peersMib) * MIB > amountOf(limits?.memory)) {
    const message = `${quote(limits?.memory)} is too little for as many peers as max-peers allows. Lower that, or raise this to ${OWN_MIB + peersMib}Mi.`;
    findings.warn(annotationField('memory-limit'), message);
  }
}
