/*
 * A Pod with `ciphertext` derives its key once, from the ciphertext that its plan got at admission. So the plans show
 * which Pods hold which data key, without anything being read from the Pods themselves.
 */
import { PREFIX } from '../../../shared/api/group.ts';
import { keyOf } from '../../../shared/kubernetes/objects.ts';
import { resourceOf } from '../../../shared/pod/parse-annotations.ts';
import { fromEnvValue, type Ciphertext, type Plan, type Step } from '../../../shared/pod/plan.ts';
import { quote } from '../../../shared/problems.ts';
import { planTextOf } from '../../../webhook/pods/pod.ts';
import { UNREADABLE } from '../reader.ts';
import { lacksRecipient, type Snapshot } from '../snapshot.ts';
import { ciphertextOf, isFinished, workloadOf, type Consumer } from '../workloads.ts';
import { mention } from './wording.ts';

const MAX_PODS_NAMED = 3;

type DataKeyStep = Step<'decapsulate'> & { readonly ciphertext: Ciphertext };

function dataKeysOf({ template }: Consumer): DataKeyStep[] {
  const { steps = [] } = (fromEnvValue(planTextOf(template.spec)) ?? {}) as Partial<Plan>;
  return steps.filter((step): step is DataKeyStep => step.action === 'decapsulate' && step.ciphertext !== undefined);
}

/** A data key that a running Pod holds, and that it or its replacement would not get again. */
export function heldKeyFindings(pod: Consumer, snapshot: Snapshot): string[] {
  return dataKeysOf(pod).flatMap(({ folder, ciphertext: held }) => {
    const key = pod.keys.find((each) => each.folder === folder);
    const [pairName, source] = key ? [resourceOf(key), ciphertextOf(key)] : [];
    if (!pairName || !source) return [];
    const it = `the data key in its folder ${quote(folder)}`;
    const keyPair = snapshot.resource(pairName);
    if (keyPair && keyPair !== UNREADABLE && lacksRecipient(keyPair, held.recipient, snapshot)) {
      const remedy = 'Keep the Pod running until that Secret is restored, or its data is under another key.';
      return [`The Secret of ${mention(pairName, pod.name)} has lost or retired the key that opens ${it}. ${remedy}`];
    }
    const encapsulation = snapshot.resource(source);
    const current = encapsulation === UNREADABLE ? undefined : encapsulation?.status?.ciphertext;
    if (source.revision !== undefined || current === undefined || current === held.value) return [];
    const remedy = `To keep it, name its revision in ${PREFIX}ciphertext, as in ${source.name}@REVISION.`;
    return [`${mention(source, pod.name)} has changed, so a Pod that replaces this one will not get ${it}. ${remedy}`];
  });
}

/** `Map.groupBy` is not in Node 20, on which the CLI runs. */
function groupBy<Item>(items: readonly Item[], groupOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(groupOf(item)) ?? [];
    groups.set(groupOf(item), group);
    group.push(item);
  }
  return [...groups.values()];
}

function describeHolders(pods: readonly Consumer[]): string {
  const names = pods.slice(0, MAX_PODS_NAMED).map(({ name }) => name.name);
  return names.join(', ') + (pods.length > names.length ? ` and ${pods.length - names.length} more` : '');
}

/** Replicas with different keys in one folder. The finding is for their workload, or one of them if that is not in view. */
export function splitFindings({ consumers }: Snapshot): Map<string, string[]> {
  const held = consumers
    .filter((consumer) => consumer.name.kind === 'Pod' && !isFinished(consumer))
    .flatMap((pod) => {
      const workload = keyOf(workloadOf(pod.object) ?? pod.name);
      return dataKeysOf(pod).map(({ folder, ciphertext, derivation: { kdf, length, salt, info } }) => {
        return { pod, workload, folder, inputs: [ciphertext.value, kdf, length, salt, info].join() };
      });
    });
  const inView = new Set(consumers.map(({ name }) => keyOf(name)));
  const findings = new Map<string, string[]>();
  for (const replicas of groupBy(held, ({ workload, folder }) => `${workload}/${folder}`)) {
    const sides = groupBy(replicas, ({ inputs }) => inputs);
    const [first] = replicas;
    if (!first || sides.length < 2) continue;
    const holders = sides.map((side) => describeHolders(side.map(({ pod }) => pod))).join('; another in ');
    const split = `Replicas hold ${sides.length} different data keys in the folder ${quote(first.folder)} (one in ${holders})`;
    const remedy = `Give each revision a folder of its own, with ${PREFIX}ciphertext.FOLDER: NAME@REVISION.`;
    const subject = inView.has(first.workload) ? first.workload : keyOf(first.pod.name);
    findings.set(subject, [
      ...(findings.get(subject) ?? []),
      `${split}, so they cannot read each other's data. ${remedy}`,
    ]);
  }
  return findings;
}
