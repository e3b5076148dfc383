import type { Options } from '../../shared/pod/annotations.ts';
import { amountOf } from '../../shared/pod/quantity.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from './findings.ts';
import { type Amounts, type Container, type PodSpec, type Resources, appContainers } from './pod.ts';

const QOS_RESOURCES = ['cpu', 'memory'] as const;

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
