import type { ManifestOptions } from '../io/flags.ts';
import { EXIT, type Io, notice, type OutputOptions, printResult } from '../io/io.ts';
import { describeFinding } from '../manifests/findings.ts';
import { readManifests } from '../manifests/read.ts';
import { applyData, applyPods } from './apply.ts';
import { OfflineCluster } from './cluster.ts';
import { describeSkip, type InputObject, readInputObject } from './input-object.ts';
import { updateFolder } from './folder.ts';
import { resultOf, describeResults } from './results.ts';

export interface OfflineOptions extends ManifestOptions {
  readonly namespace?: string;
}

export interface RunOptions extends OfflineOptions, OutputOptions {
  readonly out: string;
}

function isRun({ role }: InputObject): boolean {
  return role === 'data' || role === 'pod';
}

export async function run(options: RunOptions, io: Io): Promise<void> {
  const manifests = await readManifests(options, io);
  const { inputs, results } = await updateFolder(options.out, async (state) => {
    const cluster = new OfflineCluster(state, () => io.now());
    const inputs = manifests.map((manifest) => readInputObject(manifest, options.namespace));
    await applyData(inputs, cluster);
    await applyPods(inputs, cluster);
    return { inputs, results: inputs.filter(isRun).map((input) => resultOf(input, cluster, options.out)) };
  });

  const findings = inputs.filter(({ role }) => role !== 'workload').flatMap((input) => input.findings);
  for (const input of inputs) if (!isRun(input)) notice(io, describeSkip(input));
  for (const finding of findings) notice(io, describeFinding(finding));
  const ready = results.every((result) => result.ready);
  const text = results.length > 0 ? describeResults(results) : 'There was nothing to run.';
  printResult(io, options, { ready, results, findings }, text);
  if (!ready) io.exitCode = EXIT.failure;
}
