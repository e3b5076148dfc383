// The sidecar's CPU and memory requests and limits.
import { amountOf } from '../../shared/kubernetes/quantity.ts';
import type { AnnotationOptions } from '../../shared/pod/annotations.ts';
import { annotationField } from '../../shared/pod/parse-annotations.ts';
import type { SidecarMode } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import type { StepRequirements } from './actions/handler.ts';
import { appContainers, type Container, type PodSpec, type ResourceRequirements } from './pod.ts';
import { QOS_RESOURCES, boundsFor, fit, type LimitRangeItem, type QosResource } from './resource-bounds.ts';

export type ResourceOptionName = `${QosResource}-${'request' | 'limit'}`;

/** Quantities by resource name. Undefined removes a default. */
type ResourceList = Record<string, string | undefined>;

const MIB = 2 ** 20;
/** What a sidecar needs besides the files of its peers. */
const OWN_MIB = 40;

/** What the sidecar's resources depend on, besides the Pod. */
interface Surroundings {
  readonly defaults: ResourceRequirements;
  readonly limitRanges: readonly LimitRangeItem[];
  readonly mode: SidecarMode;
}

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
  { defaults, limitRanges, mode }: Surroundings,
  findings: Findings,
): ResourceRequirements {
  const staysGuaranteed = !spec.resources && appContainers(spec).every(isGuaranteed);
  const isAnnotated = QOS_RESOURCES.some((name) => options[`${name}-request`] ?? options[`${name}-limit`]);
  if (!isAnnotated && !staysGuaranteed && !spec.resources && limitRanges.length === 0) return defaults;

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

    const bounds = boundsFor(name, spec, limitRanges, mode);
    if (!bounds) continue;
    // What is left out gets the LimitRange's defaults, which are meant for apps and may exceed the Pod's own resources.
    const wanted = {
      request: requests[name] ?? (hasPodLevel ? '0' : limits[name]),
      limit: limits[name] ?? (bounds.needsLimit ? (defaults.limits?.[name] ?? bounds.defaultLimit) : undefined),
    };
    const isEqual = staysGuaranteed && amountOf(wanted.request) === amountOf(wanted.limit);
    const fixed =
      isEqual && (request ?? limit) ? { request: true, limit: true } : { request: !!request, limit: !!limit };
    const fitted = fit(name, wanted, fixed, bounds);
    [requests[name], limits[name]] = [fitted.request, fitted.limit];
    if (!fitted.fits) {
      const message = `The sidecar's ${name} does not fit the namespace's LimitRange${hasPodLevel ? " and the Pod's own resources" : ''}. Leave it more room, or change its ${name}-request and ${name}-limit annotations.`;
      findings.warn((request ?? limit)?.field ?? 'spec', message);
    } else if (name === 'memory' && !fixed.limit && amountOf(fitted.limit) < OWN_MIB * MIB) {
      findings.warn(
        'spec',
        `The LimitRange leaves the sidecar ${quote(fitted.limit)} of memory, and it needs ${OWN_MIB}Mi. Leave it more room.`,
      );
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
