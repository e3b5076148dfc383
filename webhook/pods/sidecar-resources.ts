import type { Options } from '../../shared/pod/annotations.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { amountOf } from '../../shared/kubernetes/quantity.ts';
import { annotationField } from '../../shared/pod/parse-annotations.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from './context.ts';
import { type Amounts, type Container, type PodSpec, type Resources, appContainers } from './pod.ts';
import { kibOfPeers } from './volumes.ts';

const QOS_RESOURCES = ['cpu', 'memory'] as const;
const MIB = 2 ** 20;
/** What a sidecar that follows peers needs beside their files. */
const OWN_MIB = 40;

function isGuaranteed({ resources }: Container): boolean {
  return QOS_RESOURCES.every((name) => {
    const limit = resources?.limits?.[name];
    // A request that is left out takes the value of the limit.
    return limit !== undefined && amountOf(resources?.requests?.[name] ?? limit) === amountOf(limit);
  });
}

function withValues(amounts: Amounts): Amounts {
  return Object.fromEntries(Object.entries(amounts).filter(([, value]) => value !== undefined));
}

/** The annotations over the defaults. A default gives way so that the Pod stays valid and keeps its QoS class. */
export function sidecarResources(spec: PodSpec, options: Options, defaults: Resources, findings: Findings): Resources {
  const staysGuaranteed = !spec.resources && appContainers(spec).every(isGuaranteed);
  const isAnnotated = QOS_RESOURCES.some((name) => options[`${name}-request`] ?? options[`${name}-limit`]);
  if (!isAnnotated && !staysGuaranteed && !spec.resources) return defaults;

  const requests = { ...defaults.requests };
  const limits = { ...defaults.limits };
  for (const name of QOS_RESOURCES) {
    const request = options[`${name}-request`];
    const limit = options[`${name}-limit`];
    // A budget for the whole Pod covers the sidecar, and a default of ours could exceed it.
    const hasBudget = (spec.resources?.limits?.[name] ?? spec.resources?.requests?.[name]) !== undefined;
    requests[name] = request?.value ?? (hasBudget ? undefined : requests[name]);
    limits[name] = limit?.value ?? (hasBudget ? undefined : limits[name]);

    const excess = amountOf(requests[name]) - amountOf(limits[name]);
    if (request && limit) {
      if (excess > 0) {
        const message = `${quote(request.value)} is more than the limit, ${quote(limit.value)}. Lower it or raise the limit.`;
        findings.problems.push({ field: request.field, message });
      } else if (excess < 0 && staysGuaranteed) {
        const message = 'The Pod is no longer Guaranteed, as this differs from the limit. Remove one of the two.';
        findings.warnings.push({ field: request.field, message });
      }
    } else if (excess > 0 || staysGuaranteed) {
      requests[name] = limits[name] = request?.value ?? limits[name] ?? requests[name];
    }
  }
  return { requests: withValues(requests), limits: withValues(limits) };
}

/** The tmpfs counts against the memory limit, and a sidecar that is killed for it would be killed again on return. */
export function checkRoomForPeers(steps: readonly Step[], { limits }: Resources, { warnings }: Findings): void {
  const peersMib = Math.ceil(steps.reduce((sum, step) => sum + kibOfPeers(step), 0) / 1024);
  if (peersMib > 0 && (OWN_MIB + peersMib) * MIB > amountOf(limits?.memory)) {
    const message = `${quote(limits?.memory)} is too little for as many peers as max-peers allows. Lower that, or raise this to ${OWN_MIB + peersMib}Mi.`;
    warnings.push({ field: annotationField('memory-limit'), message });
  }
}
