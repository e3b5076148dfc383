import { ANNOTATION } from '../../shared/api/group.ts';
import { serviceAccount, type Metadata } from '../../shared/kubernetes/objects.ts';
import { parseAnnotations, requestedAnnotations, type KeyRequest } from '../../shared/pod/parse-annotations.ts';
import { PLAN_VERSION, fromEnvValue, toEnvValue, type Plan } from '../../shared/pod/plan.ts';
import { describeProblem, type Problem } from '../../shared/problems.ts';
import type { Services } from '../admission/request.ts';
import { evaluatePolicies, type PolicyResult } from '../policy/evaluate.ts';
import { checkMountPath, checkSocketPath, chooseReceivers } from './app-containers.ts';
import type { Review } from './context.ts';
import type { Injection } from './inject.ts';
import {
  platformProblems,
  privateMountProblems,
  processProblems,
  reservedNameProblems,
  secretUseProblems,
} from './isolation.ts';
import { checkOptions } from './options.ts';
import { planKey, policySubjectOfKey, type Planned } from './plan.ts';
import { accountOf, planTextOf, sidecarOf, variableOf, type PodSpec } from './pod.ts';
import { checkApiRights } from './references.ts';
import { ANNOTATIONS_VARIABLE, sidecarIdentity } from './sidecar-container.ts';
import { checkRoomForPeers, sidecarResources } from './sidecar-resources.ts';

/** Linux starts no program that has a variable of 128 KiB. */
const MAX_PLAN_BYTES = 120 * 1024;

/** A Pod, or a workload's template for one. */
export interface PodTemplate {
  readonly metadata?: Metadata | undefined;
  readonly spec: PodSpec;
}

export interface Outcome {
  readonly problems: readonly Problem[];
  readonly warnings: readonly string[];
  readonly audit: Readonly<Record<string, string>>;
  /** Complete only when there are no problems. */
  readonly injection: Injection;
}

interface ReviewedKey {
  readonly planned: Planned | undefined;
  readonly judgement: PolicyResult;
}

/** What the Pod asks for. `kubectl debug --copy-to` keeps the sidecar and drops the annotations, so it has a copy. */
function annotationsOf({ metadata, spec }: PodTemplate): Record<string, unknown> {
  const own = requestedAnnotations(metadata?.annotations);
  if (Object.keys(own).length > 0) return own;
  return requestedAnnotations(fromEnvValue(variableOf(sidecarOf(spec), ANNOTATIONS_VARIABLE)));
}

export function optsIn({ metadata, spec }: PodTemplate): boolean {
  return Object.keys(requestedAnnotations(metadata?.annotations)).length > 0 || sidecarOf(spec) !== undefined;
}

async function reviewKey(key: KeyRequest, review: Review): Promise<ReviewedKey> {
  const usesRights = key.options.publish ?? key.options.peers;
  const [planned] = await Promise.all([planKey(key, review), usesRights && checkApiRights(key, review)]);
  const usage = policySubjectOfKey(key, planned, review.namespace);
  return { planned, judgement: await evaluatePolicies(usage, review.namespace, review.services.cache) };
}

function checkPod({ metadata, spec }: PodTemplate, keys: readonly KeyRequest[], { problems }: Review): void {
  const wasInjected = (metadata?.annotations?.[ANNOTATION.proof] ?? planTextOf(spec)) !== undefined;
  problems.push(...platformProblems(spec), ...reservedNameProblems(spec, wasInjected), ...privateMountProblems(spec));
  if (keys.some(({ action }) => action === 'decapsulate' || action === 'sign')) problems.push(...processProblems(spec));
}

function combine(reviewed: readonly ReviewedKey[]): PolicyResult {
  const all = { problems: new Array<Problem>(), warnings: new Array<string>(), audit: new Array<string>() };
  for (const { judgement } of reviewed) {
    all.problems.push(...judgement.problems);
    all.warnings.push(...judgement.warnings);
    all.audit.push(...judgement.audit);
  }
  return all;
}

function auditOf(keys: readonly Planned[], { audit: findings }: PolicyResult): Record<string, string> {
  return {
    operation: keys.map(({ step }) => step.action).join(','),
    algorithm: keys.map(({ algorithm }) => algorithm).join(','),
    fingerprint: keys.map(({ resource }) => resource.status.fingerprint).join(','),
    ...(findings.length > 0 && { policy: findings.join('\n') }),
  };
}

/** An option without a suffix is found wanting once for each key. */
function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((problem) => [describeProblem(problem), problem])).values()];
}

/** Checks all that a Pod asks for, and decides what to add to it. */
export async function evaluatePod(template: PodTemplate, namespace: string, services: Services): Promise<Outcome> {
  const { spec } = template;
  const settings = services.sidecar;
  const annotations = annotationsOf(template);
  const { keys, options, problems, unused } = parseAnnotations(annotations, namespace);
  const accountName = accountOf(spec);
  const account = serviceAccount(namespace, accountName);
  const review: Review = { namespace, account, services, problems: [...problems], warnings: [...unused] };

  const mode = options.mode?.value ?? settings.mode;
  const mountPath = options['mount-path']?.value ?? settings.mountPath;
  const receivers = chooseReceivers(spec, options, review);
  checkOptions(keys, mode, review);
  checkPod(template, keys, review);
  checkMountPath(spec, receivers, mountPath, review);
  if (mode === 'sidecar') checkSocketPath(options, review);
  const resources = sidecarResources(spec, options, settings.resources, review);

  const reviewed = await Promise.all(keys.map((key) => reviewKey(key, review)));
  const judgement = combine(reviewed);
  const planned = reviewed.map((key) => key.planned).filter((key) => key !== undefined);
  const steps = planned.map(({ step }) => step);
  const held = steps
    .filter((step) => step.action === 'decapsulate' || step.action === 'sign')
    .map(({ secret }) => secret);
  review.problems.push(...secretUseProblems(spec, held));
  checkRoomForPeers(steps, resources, review);
  const strictestMode = steps.reduce((strictest, { fileMode }) => strictest & fileMode, 0o666);
  const identity = sidecarIdentity(spec, receivers, strictestMode, review);
  const plan: Plan = { version: PLAN_VERSION, mode, namespace, serviceAccount: accountName, steps };
  const planText = toEnvValue(plan);
  if (planText.length > MAX_PLAN_BYTES) {
    const message = `The keys and their options come to ${planText.length} bytes, and the sidecar can be given ${MAX_PLAN_BYTES}. Ask for fewer keys.`;
    review.problems.push({ field: 'metadata.annotations', message });
  }

  return {
    problems: distinct([...review.problems, ...judgement.problems]),
    warnings: [...new Set([...review.warnings.map(describeProblem), ...judgement.warnings])],
    audit: auditOf(planned, judgement),
    injection: { plan, planText, annotations, resources, identity, receivers, mountPath },
  };
}
