/* `validate` and `inject`: both admit the input into an empty, in-memory cluster and write nothing. */
import { type KubeObject, isRecord } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import { optsIn } from '../../webhook/pods/evaluate.ts';
import { templateOf } from '../../webhook/pods/workload.ts';
import type { ManifestOutputOptions } from '../io/flags.ts';
import { type Io, EXIT, type OutputOptions, printResult, notice } from '../io/io.ts';
import { describeFinding, type Finding, hasErrors } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { scanManifests, readManifests } from '../manifests/read.ts';
import { printManifests } from '../manifests/write.ts';
import { applyData } from './apply.ts';
import { OfflineCluster } from './cluster.ts';
import { type InputObject, isMissing, isRefused, readInputObject, recordVerdict, withRemedy } from './input-object.ts';
import type { OfflineOptions } from './run.ts';
import { emptyState } from './state.ts';

interface PreviewOptions {
  readonly namespace?: string | undefined;
  /** How to report a Pod's reference to something that the input does not have. */
  readonly missing: 'error' | 'warning';
}

interface Preview {
  readonly inputs: readonly InputObject[];
  /** For each Pod and workload that passed: the Pod that the webhook would store. */
  readonly injected: ReadonlyMap<InputObject, KubeObject>;
}

const NOT_IN_INPUT = 'That is no fault if the cluster has what the input lacks.';

/** The Pod itself, or one built from a workload's template, with the path of the template as `prefix`. */
function podOf({ role, object }: InputObject): { pod: KubeObject; prefix: string } | undefined {
  const found = templateOf(object);
  if (!found) return role === 'pod' ? { pod: object, prefix: '' } : undefined;
  if (!optsIn(found.template)) return undefined;
  const metadata = { ...found.template.metadata, namespace: object.metadata.namespace };
  return { pod: { apiVersion: 'v1', kind: 'Pod', metadata, spec: found.template.spec }, prefix: `${found.path}.` };
}

async function previewPod(
  input: InputObject,
  cluster: OfflineCluster,
  { missing }: PreviewOptions,
): Promise<KubeObject | undefined> {
  const { pod, prefix } = podOf(input) ?? { pod: input.object, prefix: '' };
  const { problems, warnings, object } = await cluster.review(pod);
  const withPrefix = (problem: Problem): Problem => ({ ...problem, field: prefix + problem.field });
  const located = problems.map(withPrefix);
  const isOnlyWarning = (problem: Problem): boolean => missing === 'warning' && isMissing(problem);
  recordVerdict(input, {
    problems: located.filter((problem) => !isOnlyWarning(problem)),
    warnings: [
      ...located.filter(isOnlyWarning).map((problem) => withRemedy(problem, NOT_IN_INPUT)),
      ...warnings.map((warning) => (typeof warning === 'string' ? warning : withPrefix(warning))),
    ],
  });
  return problems.length === 0 && object.kind === 'Pod' ? object : undefined;
}

async function preview(manifests: readonly Manifest[], options: PreviewOptions, io: Io): Promise<Preview> {
  const cluster = new OfflineCluster(emptyState(), () => io.now());
  const inputs = manifests.map((manifest) => readInputObject(manifest, options.namespace));
  await applyData(inputs, cluster);
  const injected = new Map<InputObject, KubeObject>();
  for (const input of inputs) {
    if (input.role === 'data' || input.role === 'other' || isRefused(input)) continue;
    const pod = await previewPod(input, cluster, options);
    if (pod) injected.set(input, pod);
  }
  return { inputs, injected };
}

export interface ValidateOptions extends OfflineOptions, OutputOptions {
  readonly strict?: boolean;
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

function summary(checked: number, findings: readonly Finding[]): string {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  return `Checked ${count(checked, 'object')}: ${count(errors, 'error')}, ${count(findings.length - errors, 'warning')}.`;
}

export async function validate(options: ValidateOptions, io: Io): Promise<void> {
  const { manifests, findings: unreadable } = await scanManifests(options, io);
  const { inputs } = await preview(manifests, { namespace: options.namespace, missing: 'warning' }, io);
  const findings = [...unreadable, ...inputs.flatMap((input) => input.findings.toSorted((a, b) => a.line - b.line))];
  const checked = inputs.filter(({ role }) => role !== 'other').length;
  const valid = options.strict ? findings.length === 0 : !hasErrors(findings);
  const text = [...findings.map(describeFinding), summary(checked, findings)].join('\n');
  printResult(io, options, { valid, checked, findings }, text);
  if (!valid) io.exitCode = EXIT.failure;
}

export type InjectOptions = OfflineOptions & ManifestOutputOptions;

const PREVIEW_NOTE =
  'This is a preview, with default settings and throwaway keys. A cluster injects again from its own, so apply the original.';

function replaceAt(value: unknown, [field, ...rest]: readonly string[], replacement: unknown): unknown {
  if (field === undefined || !isRecord(value)) return replacement;
  return { ...value, [field]: replaceAt(value[field], rest, replacement) };
}

/** The object as it was given, with the spec of its Pod replaced. */
function withPodSpec(object: KubeObject, spec: unknown): KubeObject {
  const [, ...path] = [...(templateOf(object)?.path.split('.') ?? []), 'spec'];
  return { ...object, spec: replaceAt(object.spec, path, spec) };
}

export async function inject(options: InjectOptions, io: Io): Promise<void> {
  const manifests = await readManifests(options, io);
  const { inputs, injected } = await preview(manifests, { namespace: options.namespace, missing: 'error' }, io);
  const findings = inputs.flatMap((input) => input.findings);
  for (const finding of findings) notice(io, describeFinding(finding));
  if (hasErrors(findings)) {
    io.exitCode = EXIT.failure;
    return;
  }
  const objects = inputs.map((input) => {
    const pod = injected.get(input);
    return pod ? withPodSpec(input.manifest.object, pod.spec) : input.manifest.object;
  });
  printManifests(io, options, objects);
  notice(io, injected.size > 0 ? PREVIEW_NOTE : 'No Pod in the input has an annotation under qubessec.io/.');
}
