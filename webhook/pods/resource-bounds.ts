// The room that a namespace's LimitRanges leave the sidecar in a Pod, and fitting a request and a limit into it.
import type { V1LimitRangeItem } from '@kubernetes/client-node/dist/gen/models/V1LimitRangeItem.js';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { amountOf } from '../../shared/kubernetes/quantity.ts';
import type { SidecarMode } from '../../shared/pod/plan.ts';
import type { Cache } from '../cluster/cluster.ts';
import { ownInitContainers, type Container, type PodSpec, type PodTemplate } from './pod.ts';

export const QOS_RESOURCES = ['cpu', 'memory'] as const;
export type QosResource = (typeof QOS_RESOURCES)[number];

/** client-node renames the field `default`, which on the wire has its own name. */
export type LimitRangeItem = Omit<V1LimitRangeItem, '_default'> & { readonly default?: Record<string, string> };

/** Amounts are whole millicores or bytes. */
interface Bounds {
  readonly min: number;
  readonly maxRequest: number;
  readonly maxLimit: number;
  /** The most that the limit may be, as a multiple of the request. */
  readonly ratio: number;
  /** Whether a container without a limit is refused, or is given `defaultLimit`. */
  readonly needsLimit: boolean;
  readonly defaultLimit: string | undefined;
}

interface Pair<Value> {
  readonly request: Value;
  readonly limit: Value;
}

/** The API server sets this on a Pod to which a LimitRange has given defaults. */
const LIMIT_RANGER_ANNOTATION = 'kubernetes.io/limit-ranger';
const MIB = 2 ** 20;

/** The entries of the namespace's LimitRanges that bear on Pods. */
export async function limitRangesFor(
  { metadata }: PodTemplate,
  namespace: string,
  cache: Cache,
): Promise<LimitRangeItem[]> {
  const ranges = await cache.limitRanges(namespace, metadata?.annotations?.[LIMIT_RANGER_ANNOTATION] !== undefined);
  return ranges
    .flatMap(({ spec }): unknown[] => (isRecord(spec) && Array.isArray(spec.limits) ? spec.limits : []))
    .filter((item): item is LimitRangeItem => isRecord(item) && (item.type === 'Container' || item.type === 'Pod'));
}

function unitsOf(name: QosResource, quantity: string | undefined): number | undefined {
  const amount = amountOf(quantity);
  return Number.isNaN(amount) ? undefined : Math.round(name === 'cpu' ? amount * 1000 : amount);
}

function quantityOf(name: QosResource, units: number): string {
  if (name === 'cpu') return `${units}m`;
  return units % MIB === 0 ? `${units / MIB}Mi` : String(units);
}

/** What the Pod's other containers take at their peak while the sidecar runs, counted as the scheduler does. */
function peakBesideSidecar(spec: PodSpec, mode: SidecarMode, amountIn: (container: Container) => number): number {
  if (mode === 'init') return 0;
  let [running, peak] = [0, 0];
  for (const container of ownInitContainers(spec)) {
    if (container.restartPolicy === 'Always') running += amountIn(container);
    else peak = Math.max(peak, running + amountIn(container));
  }
  return Math.max(
    peak,
    spec.containers.reduce((sum, container) => sum + amountIn(container), running),
  );
}

/** Undefined if no LimitRange says anything about this resource. */
export function boundsFor(
  name: QosResource,
  spec: PodSpec,
  items: readonly LimitRangeItem[],
  mode: SidecarMode,
): Bounds | undefined {
  const podRequest = unitsOf(name, spec.resources?.requests?.[name]);
  const podLimit = unitsOf(name, spec.resources?.limits?.[name]);
  // The entries for a whole Pod look at its own resources, if it has them, which the sidecar does not change.
  const applying = items.filter(({ type }) => type === 'Container' || podLimit === undefined);
  const values = (type: string, field: 'min' | 'max' | 'default' | 'defaultRequest'): number[] =>
    applying.flatMap((item) => (item.type === type ? (unitsOf(name, item[field]?.[name]) ?? []) : []));
  const ratios = applying.map((item) => amountOf(item.maxLimitRequestRatio?.[name])).filter((ratio) => ratio >= 1);
  const [mins, maxes, podMaxes] = [values('Container', 'min'), values('Container', 'max'), values('Pod', 'max')];
  const defaultLimit = applying.find((item) => item.default?.[name] !== undefined)?.default?.[name];
  const needsLimit = defaultLimit !== undefined || [maxes, podMaxes, ratios].some((list) => list.length > 0);
  if (!needsLimit && mins.length === 0 && values('Container', 'defaultRequest').length === 0) return undefined;

  const requested = peakBesideSidecar(
    spec,
    mode,
    ({ resources }) => unitsOf(name, resources?.requests?.[name] ?? resources?.limits?.[name]) ?? 0,
  );
  const limited = peakBesideSidecar(spec, mode, ({ resources }) => unitsOf(name, resources?.limits?.[name]) ?? 0);
  return {
    min: Math.max(0, ...mins),
    maxRequest: (podRequest ?? podLimit ?? Infinity) - requested,
    maxLimit: Math.min(podLimit ?? Infinity, ...maxes, ...podMaxes.map((max) => max - limited)),
    // A Pod that keeps to a ratio still does with one more container that keeps to it.
    ratio: Math.min(...ratios),
    needsLimit,
    defaultLimit,
  };
}

/**
 * Moves the values that are not `fixed` as little as the bounds allow. For a ratio the request is raised before the
 * limit is lowered, since a low limit slows or kills the sidecar. If nothing fits, the values stay as wanted.
 */
export function fit(
  name: QosResource,
  wanted: Pair<string | undefined>,
  fixed: Pair<boolean>,
  { min, maxRequest, maxLimit, ratio }: Bounds,
): Pair<string | undefined> & { readonly fits: boolean } {
  let request = unitsOf(name, wanted.request) ?? 0;
  let limit = unitsOf(name, wanted.limit) ?? maxLimit;
  const hasRatio = Number.isFinite(ratio);
  if (!fixed.limit) limit = Math.min(Math.max(limit, min), maxLimit);
  if (!fixed.request) {
    const step = name === 'cpu' ? 1 : MIB;
    const forRatio = hasRatio && Number.isFinite(limit) ? Math.ceil(limit / ratio / step) * step : 0;
    request = Math.min(Math.max(request, min, forRatio), limit, maxRequest);
  }
  if (!fixed.limit && hasRatio) limit = Math.min(limit, Math.floor(request * ratio));

  const isInRange = min <= request && request <= Math.min(limit, maxRequest) && limit > 0 && limit <= maxLimit;
  if (!isInRange || (hasRatio && limit > request * ratio)) return { ...wanted, fits: false };
  const text = (units: number, before: string | undefined): string | undefined => {
    return units === (unitsOf(name, before) ?? Infinity) ? before : quantityOf(name, units);
  };
  return { request: text(request, wanted.request), limit: text(limit, wanted.limit), fits: true };
}
