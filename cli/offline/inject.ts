import { isRecord, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { templateOf } from '../../webhook/pods/workload.ts';
import { EXIT, type Io, notice } from '../io.ts';
import { describeFinding, hasErrors } from '../manifests/findings.ts';
import type { ManifestOutputOptions } from '../manifests/options.ts';
import { readManifests } from '../manifests/read.ts';
import { printManifests } from '../manifests/write.ts';
import { preview } from './preview.ts';
import type { OfflineOptions } from './run.ts';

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
  const { entries, injected } = await preview(manifests, { namespace: options.namespace, missing: 'error' }, io);
  const findings = entries.flatMap((entry) => entry.findings);
  for (const finding of findings) notice(io, describeFinding(finding));
  if (hasErrors(findings)) {
    io.exitCode = EXIT.failure;
    return;
  }
  const objects = entries.map((entry) => {
    const pod = injected.get(entry);
    return pod ? withPodSpec(entry.manifest.object, pod.spec) : entry.manifest.object;
  });
  printManifests(io, options, objects);
  notice(io, injected.size > 0 ? PREVIEW_NOTE : 'No Pod in the input has an annotation under qubessec.io/.');
}
