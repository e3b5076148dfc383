import { isResourceKind } from '../../shared/api/group.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { requestedAnnotations } from '../../shared/pod/parse-annotations.ts';
import { type Problem, describeWarning } from '../../shared/problems.ts';
import type { Verdict } from '../../webhook/admission/request.ts';
import type { PodProblem } from '../../webhook/pods/context.ts';
import { isPod } from '../../webhook/pods/pod.ts';
import { optsIn } from '../../webhook/pods/evaluate.ts';
import { templateOf } from '../../webhook/pods/workload.ts';
import { checkPlainMetadata, isMeantForUs, readEnvelope } from '../manifests/object-meta.ts';
import { errorAt, type Finding, hasErrors, warningAt } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';

/** `data` is what admission may read: a Quantum resource, a policy, a Secret or a Namespace. */
export type Role = 'data' | 'pod' | 'workload' | 'other';

/** One object of the input, and what has been found about it so far. */
export interface Entry {
  readonly manifest: Manifest;
  readonly role: Role;
  /** With its namespace filled in. Not to be used once the entry is refused. */
  readonly object: KubeObject;
  findings: Finding[];
}

function asksForKeys(object: KubeObject): boolean {
  return Object.keys(requestedAnnotations(object.metadata.annotations ?? {})).length > 0;
}

function roleOf(object: KubeObject): Role {
  const core = object.apiVersion === 'v1' ? object.kind : '';
  if (isMeantForUs(object) || core === 'Secret' || core === 'Namespace') return 'data';
  if (core === 'Pod') return asksForKeys(object) || (isPod(object) && optsIn(object)) ? 'pod' : 'other';
  const template = templateOf(object)?.template;
  return template && (optsIn(template) || asksForKeys(object)) ? 'workload' : 'other';
}

export function readEntry(manifest: Manifest, namespace: string | undefined): Entry {
  const role = roleOf(manifest.object);
  if (role === 'other') return { manifest, role, object: manifest.object, findings: [] };
  const { object, problems } = readEnvelope(manifest.object, namespace);
  if (problems.length === 0 && !isResourceKind(object.kind)) problems.push(...checkPlainMetadata(object));
  return { manifest, role, object, findings: problems.map((problem) => errorAt(manifest, problem)) };
}

export function isRefused({ findings }: Entry): boolean {
  return hasErrors(findings);
}

/** Whether a Pod names a resource that is absent or not ready. */
export function isMissing(problem: PodProblem): boolean {
  return problem.missing === true;
}

/** Keeps the first sentence, which is the cause. Admission's own remedy is a kubectl command, of no use offline. */
export function withRemedy({ field, message }: Problem, remedy: string): Problem {
  return { field, message: `${message.replace(/\. .*/s, '.')} ${remedy}` };
}

export function record(entry: Entry, { problems, warnings }: Verdict): void {
  const reword = (problem: Problem): Problem =>
    isMissing(problem) ? withRemedy(problem, 'Add what is missing to the input.') : problem;
  entry.findings.push(
    ...problems.map((problem) => errorAt(entry.manifest, reword(problem))),
    ...warnings.map((warning) => warningAt(entry.manifest, describeWarning(warning))),
  );
}
