import { isResourceKind } from '../../shared/api/group.ts';
import { isRecord, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { requestedAnnotations } from '../../shared/pod/parse-annotations.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import type { Verdict } from '../../webhook/admission/request.ts';
import type { PodProblem } from '../../webhook/pods/context.ts';
import { isPod } from '../../webhook/pods/pod.ts';
import { optsIn } from '../../webhook/pods/evaluate.ts';
import { templateOf } from '../../webhook/pods/workload.ts';
import { checkPlainMetadata, isMeantForUs, readMetadata, readObject } from '../manifests/object-meta.ts';
import { displayName, errorAt, type Finding, hasErrors, warningAt } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { misspeltPrefixes, templatesIn } from './templates.ts';

/** `data` is what admission may read: a Quantum resource, a policy, a Secret or a Namespace. */
export type ObjectRole = 'data' | 'pod' | 'workload' | 'other';

/** One object of the input, and what has been found about it so far. */
export interface InputObject {
  readonly manifest: Manifest;
  readonly role: ObjectRole;
  /** With its namespace filled in. Not to be used once the object is refused. */
  readonly object: KubeObject;
  findings: Finding[];
}

function asksForKeys(object: KubeObject): boolean {
  return Object.keys(requestedAnnotations(object.metadata.annotations ?? {})).length > 0;
}

/** Flux and its like decrypt such a file before they apply it, so what it holds is not known here. */
export function isEncryptedBySops(object: KubeObject): boolean {
  return 'sops' in object && isRecord(object.sops);
}

function roleOf(object: KubeObject): ObjectRole {
  if (isEncryptedBySops(object)) return 'other';
  const core = object.apiVersion === 'v1' ? object.kind : '';
  if (isMeantForUs(object) || core === 'Secret' || core === 'Namespace') return 'data';
  if (core === 'Pod') return asksForKeys(object) || (isPod(object) && optsIn(object)) ? 'pod' : 'other';
  const isMisplaced = templateOf(object) !== undefined && asksForKeys(object);
  return isMisplaced || templatesIn(object).some(({ template }) => optsIn(template)) ? 'workload' : 'other';
}

/** We do not know which fields another project's kind has. */
function readForeignObject(given: KubeObject, namespace: string | undefined): ReturnType<typeof readObject> {
  const { metadata, problems } = readMetadata(given, namespace);
  return { object: { ...given, metadata }, problems };
}

export function describeSkip({ manifest: { file, source, object }, role }: InputObject): string {
  const usual =
    role === 'workload'
      ? 'only Pods run here. "qubessec validate" checks its template'
      : 'it holds no key and asks for none';
  const why = isEncryptedBySops(object) ? 'it is encrypted with SOPS' : usual;
  return `${file}:${source.line}: skipped ${object.kind} ${quote(displayName(object))}: ${why}.`;
}

export function readInputObject(manifest: Manifest, namespace: string | undefined): InputObject {
  const role = roleOf(manifest.object);
  const warnings = misspeltPrefixes(manifest.object).map((warning) => warningAt(manifest, warning));
  if (role === 'other') return { manifest, role, object: manifest.object, findings: warnings };
  const isForeign = role === 'workload' && !templateOf(manifest.object);
  const { object, problems } = (isForeign ? readForeignObject : readObject)(manifest.object, namespace);
  if (problems.length === 0 && !isResourceKind(object.kind)) problems.push(...checkPlainMetadata(object));
  return { manifest, role, object, findings: [...problems.map((problem) => errorAt(manifest, problem)), ...warnings] };
}

export function isRefused({ findings }: InputObject): boolean {
  return hasErrors(findings);
}

/** Whether a Pod names a resource that is absent or not ready. */
export function isMissing(problem: PodProblem): boolean {
  return problem.missing === true;
}

/** Replaces admission's own remedy, which is a kubectl command and of no use offline. */
export function withRemedy({ field, message, summary = message }: Problem, remedy: string): Problem {
  return { field, message: `${summary} ${remedy}` };
}

export function recordVerdict(input: InputObject, { problems, warnings }: Verdict): void {
  const reword = (problem: Problem): Problem =>
    isMissing(problem) ? withRemedy(problem, 'Add what is missing to the input.') : problem;
  input.findings.push(
    ...problems.map((problem) => errorAt(input.manifest, reword(problem))),
    ...warnings.map((warning) => warningAt(input.manifest, warning)),
  );
}
