/* Admission of an input with nothing else in the cluster and nothing kept, for `validate` and `inject`. */
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { describeProblem, type Problem, describeWarning } from '../../shared/problems.ts';
import { optsIn } from '../../webhook/pods/evaluate.ts';
import { templateOf } from '../../webhook/pods/workload.ts';
import type { Io } from '../io.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { applyData } from './apply.ts';
import { OfflineCluster } from './cluster.ts';
import { type Entry, isMissing, isRefused, readEntry, record, withRemedy } from './entry.ts';
import { emptyState } from './state.ts';

export interface PreviewOptions {
  readonly namespace?: string | undefined;
  /** How to report a Pod's reference to something that the input does not have. */
  readonly missing: 'error' | 'warning';
}

export interface Preview {
  readonly entries: readonly Entry[];
  /** For each Pod and workload that passed: the Pod that the webhook would store. */
  readonly injected: ReadonlyMap<Entry, KubeObject>;
}

const NOT_IN_INPUT = 'That is no fault if the cluster has what the input lacks.';

/** The Pod that an entry stands for, and where its fields are in the entry. */
function podOf({ role, object }: Entry): { pod: KubeObject; prefix: string } | undefined {
  const found = templateOf(object);
  if (!found) return role === 'pod' ? { pod: object, prefix: '' } : undefined;
  if (!optsIn(found.template)) return undefined;
  const metadata = { ...found.template.metadata, namespace: object.metadata.namespace };
  return { pod: { apiVersion: 'v1', kind: 'Pod', metadata, spec: found.template.spec }, prefix: `${found.path}.` };
}

async function previewPod(
  entry: Entry,
  cluster: OfflineCluster,
  { missing }: PreviewOptions,
): Promise<KubeObject | undefined> {
  const { pod, prefix } = podOf(entry) ?? { pod: entry.object, prefix: '' };
  const { problems, warnings, object } = await cluster.review(pod);
  const located = problems.map((problem) => ({ ...problem, field: prefix + problem.field }));
  const isExcused = (problem: Problem): boolean => missing === 'warning' && isMissing(problem);
  record(entry, {
    problems: located.filter((problem) => !isExcused(problem)),
    warnings: [
      ...located.filter(isExcused).map((problem) => describeProblem(withRemedy(problem, NOT_IN_INPUT))),
      ...warnings.map(describeWarning).map((text) => text.replace(/^(?=spec\b|metadata\b)/, prefix)),
    ],
  });
  return problems.length === 0 && object.kind === 'Pod' ? object : undefined;
}

export async function preview(manifests: readonly Manifest[], options: PreviewOptions, io: Io): Promise<Preview> {
  const cluster = new OfflineCluster(emptyState(), () => io.now());
  const entries = manifests.map((manifest) => readEntry(manifest, options.namespace));
  await applyData(entries, cluster);
  const injected = new Map<Entry, KubeObject>();
  for (const entry of entries) {
    if (entry.role === 'data' || entry.role === 'other' || isRefused(entry)) continue;
    const pod = await previewPod(entry, cluster, options);
    if (pod) injected.set(entry, pod);
  }
  return { entries, injected };
}
