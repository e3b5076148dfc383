/* `validate` and `inject`: both admit the input into an empty, in-memory cluster and write nothing. */
import { type KubeObject } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import { optsIn } from '../../webhook/pods/evaluate.ts';
import type { ManifestOutputOptions } from '../io/flags.ts';
import { type Io, EXIT, type OutputOptions, printResult, notice } from '../io/io.ts';
import { describeFinding, type Finding, hasErrors } from '../manifests/findings.ts';
import type { Manifest } from '../manifests/manifest.ts';
import { scanManifests, readManifests } from '../manifests/read.ts';
import { printManifests } from '../manifests/write.ts';
import { applyData } from './apply.ts';
import { OfflineCluster } from './cluster.ts';
import {
  describeSkip,
  type InputObject,
  isEncryptedBySops,
  isMissing,
  isRefused,
  readInputObject,
  recordVerdict,
  withRemedy,
} from './input-object.ts';
import type { OfflineOptions } from './run.ts';
import { emptyState } from './state.ts';
import { type FoundTemplate, prefixOf, templatesIn } from './templates.ts';
import { assumeValuesOpen } from './unopened.ts';

interface PreviewOptions {
  readonly namespace?: string | undefined;
  /** How to report a Pod's reference to something that the input does not have. */
  readonly missing: 'error' | 'warning';
}

interface Preview {
  readonly inputs: readonly InputObject[];
  /** For each Pod and workload that passed: the object as it was given, with the sidecar in each Pod spec. */
  readonly injected: ReadonlyMap<InputObject, object>;
}

const NOT_IN_INPUT = 'That is no fault if the cluster has what the input lacks.';

/** Admits a Pod, or one that is built from a template. With no template that asks for keys, the workload itself. */
async function previewPod(
  input: InputObject,
  found: FoundTemplate | undefined,
  cluster: OfflineCluster,
  { missing }: PreviewOptions,
): Promise<KubeObject | undefined> {
  const prefix = found ? prefixOf(found) : '';
  const metadata = { ...found?.template.metadata, namespace: input.object.metadata.namespace };
  const pod =
    found && input.role !== 'pod'
      ? { apiVersion: 'v1', kind: 'Pod', metadata, spec: found.template.spec }
      : input.object;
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

function replaceAt(value: object, [step, ...rest]: FoundTemplate['path'], replacement: unknown): object {
  const inner =
    rest.length === 0 ? replacement : replaceAt(Reflect.get(value, step ?? '') as object, rest, replacement);
  return Object.assign(Array.isArray(value) ? [...(value as unknown[])] : { ...value }, { [step ?? '']: inner });
}

async function preview(manifests: readonly Manifest[], options: PreviewOptions, io: Io): Promise<Preview> {
  const cluster = new OfflineCluster(emptyState(), () => io.now());
  const inputs = manifests.map((manifest) => readInputObject(manifest, options.namespace));
  await applyData(inputs, cluster);
  const unopened = assumeValuesOpen(inputs, cluster).length;
  if (unopened > 0)
    notice(io, `The values of ${count(unopened, 'sealed secret')} were not opened: the input has no private key.`);
  const injected = new Map<InputObject, object>();
  for (const input of inputs) {
    if (input.role === 'data' || input.role === 'other' || isRefused(input)) continue;
    const templates = templatesIn(input.object).filter(({ template }) => optsIn(template));
    if (templates.length === 0) await previewPod(input, undefined, cluster, options);
    for (const found of templates) {
      const pod = await previewPod(input, found, cluster, options);
      if (pod)
        injected.set(input, replaceAt(injected.get(input) ?? input.manifest.object, [...found.path, 'spec'], pod.spec));
    }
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
  for (const input of inputs) if (isEncryptedBySops(input.object)) notice(io, describeSkip(input));
  const checked = inputs.filter(({ role }) => role !== 'other').length;
  const valid = options.strict ? findings.length === 0 : !hasErrors(findings);
  const text = [...findings.map(describeFinding), summary(checked, findings)].join('\n');
  printResult(io, options, { valid, checked, findings }, text);
  if (!valid) io.exitCode = EXIT.failure;
}

export type InjectOptions = OfflineOptions & ManifestOutputOptions;

const PREVIEW_NOTE =
  'This is a preview, with default settings and throwaway keys. A cluster injects again from its own, so apply the original.';

export async function inject(options: InjectOptions, io: Io): Promise<void> {
  const manifests = await readManifests(options, io);
  const { inputs, injected } = await preview(manifests, { namespace: options.namespace, missing: 'error' }, io);
  const findings = inputs.flatMap((input) => input.findings);
  for (const finding of findings) notice(io, describeFinding(finding));
  if (hasErrors(findings)) {
    io.exitCode = EXIT.failure;
    return;
  }
  const objects = inputs.map((input) => injected.get(input) ?? input.manifest.object);
  printManifests(io, options, objects);
  notice(io, injected.size > 0 ? PREVIEW_NOTE : 'No Pod in the input has an annotation under qubessec.io/.');
}
