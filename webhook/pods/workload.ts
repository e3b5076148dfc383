import { QubessecError } from '../../shared/errors.ts';
import { type KubeObject, isRecord } from '../../shared/kubernetes/objects.ts';
import { requestedAnnotations } from '../../shared/pod/parse-annotations.ts';
import { describeProblem, type Warning } from '../../shared/problems.ts';
import type { AdmissionRequest, Services, Verdict } from '../admission/request.ts';
import { type PodTemplate, isPodSpec } from './pod.ts';
import { optsIn, evaluatePod } from './evaluate.ts';

const TEMPLATE_PATHS = new Map([
  ['Deployment', 'spec.template'],
  ['StatefulSet', 'spec.template'],
  ['DaemonSet', 'spec.template'],
  ['Job', 'spec.template'],
  ['CronJob', 'spec.jobTemplate.spec.template'],
]);

export const WORKLOAD_KINDS: readonly string[] = [...TEMPLATE_PATHS.keys()];

/** A workload's Pod template and the path of its field, if it has a well-formed one. */
export function templateOf(workload: KubeObject): { path: string; template: PodTemplate } | undefined {
  const path = TEMPLATE_PATHS.get(workload.kind);
  const child = (value: unknown, field: string): unknown => (isRecord(value) ? value[field] : undefined);
  const found = path?.split('.').reduce<unknown>(child, workload);
  if (!path || !isRecord(found) || !isPodSpec(found.spec)) return undefined;
  return { path, template: { metadata: isRecord(found.metadata) ? found.metadata : undefined, spec: found.spec } };
}

async function warningsFor({ object, namespace }: AdmissionRequest, services: Services): Promise<readonly Warning[]> {
  const found = templateOf(object);
  if (!found) return [];
  const { path, template } = found;
  if (optsIn(template)) {
    const { problems, warnings } = await evaluatePod(template, namespace, services);
    return [...problems.map((problem) => `Its Pods will be refused: ${path}.${describeProblem(problem)}`), ...warnings];
  }
  const [misplaced] = Object.keys(requestedAnnotations(object.metadata.annotations));
  if (misplaced === undefined) return [];
  const message = `Pods get no keys from annotations here. Move them to ${path}.metadata.annotations.`;
  return [{ field: 'metadata.annotations', message }];
}

/** Warns whoever applies a workload if its Pods will be refused. Otherwise only its controller would see the refusal. */
export async function admitWorkload(request: AdmissionRequest, services: Services): Promise<Verdict> {
  try {
    return { problems: [], warnings: await warningsFor(request, services) };
  } catch (error) {
    // These are only warnings, so a failure of ours must not block the workload.
    const why = error instanceof QubessecError ? error.message : 'The webhook failed.';
    return { problems: [], warnings: [`The qubessec annotations of its Pods were not checked. ${why}`] };
  }
}
