/* What would stop a Pod from starting: the next Pod of a workload, or the one that replaces a running Pod. */
import type { V1PodStatus } from '@kubernetes/client-node/dist/gen/models/V1PodStatus.js';
import { isReady } from '../../../shared/api/status.ts';
import { isRecord, type ObjectName, type Wire } from '../../../shared/kubernetes/objects.ts';
import { SIDECAR_NAME } from '../../../shared/pod/layout.ts';
import { resourceOf, type KeyRequest } from '../../../shared/pod/parse-annotations.ts';
import { describeProblem } from '../../../shared/problems.ts';
import { resolvedKey } from '../../../webhook/pods/actions/handler.ts';
import { policySubjectOfKey } from '../../../webhook/pods/plan.ts';
import { sidecarOf } from '../../../webhook/pods/pod.ts';
import { evaluatePolicies } from '../../../webhook/policy/evaluate.ts';
import type { ReadyResource } from '../../../webhook/references/lookup.ts';
import { ourRefusalIn, type DryRuns } from '../dry-runs.ts';
import { UNREADABLE, type Reader } from '../reader.ts';
import { lacksRecipient, lacksRevision, revisionsOf, type Snapshot } from '../snapshot.ts';
import { ciphertextOf, conditionOf, type Consumer } from '../workloads.ts';
import { heldKeyFindings } from './data-keys.ts';
import { mention } from './wording.ts';

function readyResource(name: ObjectName | undefined, snapshot: Snapshot): ReadyResource | undefined {
  const found = name && snapshot.resource(name);
  return found && found !== UNREADABLE && isReady(found.status) ? { ...found, status: found.status } : undefined;
}

/** For a resource that is not known to be ready. */
function whyUnusable(name: ObjectName, from: ObjectName, snapshot: Snapshot): string | undefined {
  const found = snapshot.resource(name);
  if (found === UNREADABLE) return undefined;
  const it = mention(name, from);
  if (!found) return `${it} does not exist. Apply it, or change the annotation.`;
  return `${it} is ${found.status?.status ?? 'not ready'}. See to that first.`;
}

function whyNoKey(key: KeyRequest, from: ObjectName, snapshot: Snapshot): string | undefined {
  const name = resourceOf(key);
  if (!name) return undefined;
  const resource = readyResource(name, snapshot);
  if (!resource) return whyUnusable(name, from, snapshot);
  const { status } = resource;
  // A public key from another namespace is written into the Pod, and a sealed secret has no revisions.
  const needsSecret = status.revision !== undefined && (key.action !== 'verify' || name.namespace === from.namespace);
  const isLost = needsSecret && revisionsOf(resource, snapshot)?.every(({ id }) => id !== status.revisionID);
  return isLost ? `${mention(name, from)} has lost its key. Restore its Secret from a backup.` : undefined;
}

function whyNoCiphertext(key: KeyRequest, from: ObjectName, snapshot: Snapshot): string | undefined {
  const name = ciphertextOf(key);
  if (!name) return undefined;
  const encapsulation = readyResource(name, snapshot);
  if (!encapsulation) return whyUnusable(name, from, snapshot);
  const { status } = encapsulation;
  const { revision = status.revision ?? 1 } = name;
  const it = `revision ${revision} of ${mention(name, from)}`;
  const remedy = 'Restore its Secret from a backup that has it, or change the annotation.';
  const isCurrent = revision === status.revision;
  if (!isCurrent && lacksRevision(encapsulation, revision, snapshot)) return `There is no ${it}. ${remedy}`;
  const kept = revisionsOf(encapsulation, snapshot)?.find(({ number }) => number === revision);
  const { recipient } = isCurrent ? status : (kept?.facts ?? {});
  const keyPair = readyResource(resourceOf(key), snapshot);
  if (!keyPair || recipient === undefined || !lacksRecipient(keyPair, recipient, snapshot)) return undefined;
  return `The key pair has no revision that opens ${it}. ${remedy}`;
}

/** What the snapshot alone shows: why new Pods cannot start, and which policies that are not enforced they break. */
async function evaluate(consumer: Consumer, snapshot: Snapshot): Promise<{ blockers: string[]; breaches: string[] }> {
  const { name, keys, problems } = consumer;
  const blockers = problems.map(describeProblem);
  const breaches: string[] = [];
  for (const key of keys) {
    const message = whyNoKey(key, name, snapshot) ?? whyNoCiphertext(key, name, snapshot);
    if (message !== undefined) blockers.push(describeProblem({ field: key.field, message }));
    const resource = readyResource(resourceOf(key), snapshot);
    const subject = policySubjectOfKey(key, resource && resolvedKey(resource), name.namespace);
    const policies = await evaluatePolicies(subject, name.namespace, snapshot.policies);
    blockers.push(...policies.problems.map(describeProblem));
    breaches.push(...policies.audit);
  }
  return { blockers, breaches };
}

function sidecarFindings({ name, object, template }: Consumer): string[] {
  if (!sidecarOf(template.spec))
    return ['It has no sidecar, because it was annotated after it was created. Replace it.'];
  const { initContainerStatuses = [] }: Wire<V1PodStatus> = isRecord(object.status) ? object.status : {};
  const { state, lastState } = initContainerStatuses.find((container) => container.name === SIDECAR_NAME) ?? {};
  const ended = state?.terminated ?? (state?.waiting && lastState?.terminated);
  const isStarting = ['PodInitializing', 'ContainerCreating', undefined].includes(state?.waiting?.reason);
  const cause = ended?.exitCode ? ended : isStarting ? undefined : state?.waiting;
  if (!cause) return [];
  const words = [cause.reason, cause.message?.trim()].filter(Boolean).join(': ').replace(/\s+/g, ' ');
  return [`Its sidecar is not running (${words}). See: kubectl describe pod ${name.name} -n ${name.namespace}`];
}

export async function podFindings(pod: Consumer, snapshot: Snapshot): Promise<string[]> {
  const { blockers, breaches } = await evaluate(pod, snapshot);
  return [
    ...sidecarFindings(pod),
    ...blockers.map((blocker) => `A Pod that replaces it cannot start: ${blocker}`),
    ...heldKeyFindings(pod, snapshot),
    ...breaches,
  ];
}

/** The means to ask the webhook about a workload's Pods, which is the only way to be sure. */
export interface Admission {
  readonly dryRuns: DryRuns;
  readonly reader: Reader;
}

export async function workloadFindings(
  workload: Consumer,
  snapshot: Snapshot,
  admission?: Admission,
): Promise<{ status: 'Admitted' | 'Blocked' | 'Unknown'; findings: string[] }> {
  const { blockers, breaches } = await evaluate(workload, snapshot);
  const dryRun = await admission?.dryRuns.createPod(workload);
  let refusal = dryRun?.result === 'refused' ? dryRun.message : undefined;
  if (dryRun?.result === 'forbidden') {
    const reason = 'You are forbidden to create Pods, even as a dry run.';
    admission?.reader.skip('whether the webhook admits the Pods of workloads', reason);
    // A controller records its last failure, but only while it lacks a Pod.
    if (blockers.length === 0) refusal = ourRefusalIn(String(conditionOf(workload.object, 'ReplicaFailure')?.message));
  }
  // An admitted Pod can still be blocked: the kubelet waits for a Secret that is missing.
  const causes =
    refusal === undefined
      ? blockers.map((blocker) => `Its Pods cannot start: ${blocker}`)
      : [`Its Pods are refused: ${refusal}`];
  const status = causes.length > 0 ? 'Blocked' : dryRun?.result === 'admitted' ? 'Admitted' : 'Unknown';
  return { status, findings: [...causes, ...breaches] };
}
