// Checks everything that a Pod asks for, and decides what to inject. Pods and workload templates both come through here.
import { ANNOTATION } from '../../shared/api/group.ts';
import { serviceAccount } from '../../shared/kubernetes/objects.ts';
import type { AnnotationOptions, PodOptionName } from '../../shared/pod/annotations.ts';
import { parseAnnotations, requestedAnnotations, type KeyRequest } from '../../shared/pod/parse-annotations.ts';
import { PLAN_VERSION, fromEnvValue, toEnvValue, type Plan } from '../../shared/pod/plan.ts';
import { describeWarning, type Problem, type Warning } from '../../shared/problems.ts';
import { Findings } from '../admission/findings.ts';
import type { Services } from '../admission/request.ts';
import type { PlannedKey } from './actions/handler.ts';
import { checkMountPath, checkOwnMounts, checkSocketPath, selectContainers } from './app-containers.ts';
import { assertAllOptionsRead, type PodContext } from './context.ts';
import type { Injection } from './inject.ts';
import {
  platformProblems,
  privateMountProblems,
  processProblems,
  reservedNameProblems,
  secretUseProblems,
} from './isolation.ts';
import { limitRangesFor } from './resource-bounds.ts';
import { checkOptions, hidesPrivateKey, planKeys } from './plan.ts';
import { envValueOf, planTextOf, serviceAccountNameOf, sidecarOf, type PodTemplate } from './pod.ts';
import { ANNOTATIONS_ENV } from './sidecar-container.ts';
import { checkMemoryForPeers, sidecarResources, type ResourceOptionName } from './sidecar-resources.ts';
import { needsSeccompProfile, sidecarRunAs } from './sidecar-security.ts';
import { chooseStartGate } from './start-gate.ts';
import { sidecarPosition } from './start-order.ts';
import { checkTunnels, planTunnels } from './tunnels.ts';

/** Linux refuses to start a program with an environment variable of 128 KiB. */
const MAX_PLAN_BYTES = 120 * 1024;

export interface PodEvaluation {
  readonly problems: readonly Problem[];
  readonly warnings: readonly Warning[];
  readonly audit: Readonly<Record<string, string>>;
  /** Complete only when there are no problems. */
  readonly injection: Injection;
}

/** The options for the whole Pod, less those that `sidecarResources` reads. */
type OwnPodOptions = Pick<AnnotationOptions, Exclude<PodOptionName, ResourceOptionName>>;

export function optsIn({ metadata, spec }: PodTemplate): boolean {
  return Object.keys(requestedAnnotations(metadata?.annotations)).length > 0 || sidecarOf(spec) !== undefined;
}

/** `kubectl debug --copy-to` keeps the sidecar but drops the annotations, so then the sidecar's copy of them is used. */
function annotationsOf({ metadata, spec }: PodTemplate): Record<string, unknown> {
  const own = requestedAnnotations(metadata?.annotations);
  if (Object.keys(own).length > 0) return own;
  return requestedAnnotations(fromEnvValue(envValueOf(sidecarOf(spec), ANNOTATIONS_ENV)));
}

function checkIsolation({ metadata, spec }: PodTemplate, keys: readonly KeyRequest[], { problems }: Findings): void {
  const wasInjected = (metadata?.annotations?.[ANNOTATION.proof] ?? planTextOf(spec)) !== undefined;
  problems.push(...platformProblems(spec), ...reservedNameProblems(spec, wasInjected), ...privateMountProblems(spec));
  if (keys.some(hidesPrivateKey)) problems.push(...processProblems(spec));
}

function checkPlanSize(planText: string, findings: Findings): void {
  if (planText.length <= MAX_PLAN_BYTES) return;
  const message = `The keys and their options come to ${planText.length} bytes, and the sidecar can be given ${MAX_PLAN_BYTES}. Ask for fewer keys.`;
  findings.refuse('metadata.annotations', message);
}

function auditAnnotations(keys: readonly PlannedKey[], { audit }: Findings): Record<string, string> {
  return {
    operation: keys.map(({ step }) => step.action).join(','),
    algorithm: keys.map(({ resolved }) => resolved?.algorithm).join(','),
    fingerprint: keys.map(({ resolved }) => resolved?.resource.status.fingerprint).join(','),
    ...(audit.length > 0 && { policy: audit.join('\n') }),
  };
}

/** An option without a suffix is checked once for each key, so it can be reported more than once. */
function withoutDuplicates<Finding extends Warning>(list: readonly Finding[]): Finding[] {
  return [...new Map(list.map((finding) => [describeWarning(finding), finding])).values()];
}

export async function evaluatePod(
  template: PodTemplate,
  namespace: string,
  services: Services,
): Promise<PodEvaluation> {
  const { spec } = template;
  const defaults = services.sidecar;
  const accountName = serviceAccountNameOf(spec);
  const findings = new Findings();

  // Parse the annotations.
  const annotations = annotationsOf(template);
  const { keys, options, tunnels, problems, unused } = parseAnnotations(annotations, namespace);
  findings.add({ problems, warnings: unused });
  const {
    mode: modeOption,
    'mount-path': pathOption,
    containers,
    'run-as-user': runAsUser,
    'start-after': startAfter,
    ...unread
  }: OwnPodOptions = options;
  assertAllOptionsRead(unread);
  const mode = modeOption?.value ?? defaults.mode;
  const mountPath = pathOption?.value ?? defaults.mountPath;
  const account = serviceAccount(namespace, accountName);
  const context: PodContext = {
    namespace,
    serviceAccount: account,
    serviceAccountName: accountName,
    mode,
    services,
    findings,
  };

  // Check what needs nothing but the Pod.
  const selectedContainers = selectContainers(spec, containers, findings);
  checkOptions(keys, mode, context);
  checkIsolation(template, keys, findings);
  checkTunnels(spec, tunnels, mode, findings);
  checkMountPath(spec, selectedContainers, mountPath, findings);
  if (mode === 'sidecar') checkSocketPath(pathOption, findings);
  const limitRanges = await limitRangesFor(template, namespace, services.cache);
  const resources = sidecarResources(spec, options, { defaults: defaults.resources, limitRanges, mode }, findings);

  // Look up and authorise each key's resource, and evaluate policies.
  const { planned, policyFindings } = await planKeys(keys, context);
  const steps = planned.map(({ step }) => step);
  const requirements = planned.map((key) => key.requirements);

  // Check the Pod against what its steps need, and write the plan.
  const privateSecrets = requirements.flatMap(({ secret }) => (secret && !secret.keys ? secret.name : []));
  findings.add({ problems: secretUseProblems(spec, privateSecrets) });
  checkMemoryForPeers(requirements, resources, findings);
  const strictestMode = steps.reduce((strictest, { fileMode }) => strictest & fileMode, 0o666);
  const runAs = sidecarRunAs(
    template,
    { selectedContainers, fileMode: strictestMode, runAsUser: runAsUser?.value },
    findings,
  );
  const usesApi = requirements.some((step) => step.usesApi);
  const position = sidecarPosition(spec, { usesApi, startAfter, containers, mountPath }, findings);
  checkOwnMounts(spec, steps, position, findings);
  const plan: Plan = {
    version: PLAN_VERSION,
    mode,
    namespace,
    serviceAccount: accountName,
    steps,
    ...planTunnels(tunnels),
  };
  const planText = toEnvValue(plan);
  checkPlanSize(planText, findings);
  findings.add(policyFindings);

  return {
    problems: withoutDuplicates(findings.problems),
    warnings: withoutDuplicates(findings.warnings),
    audit: auditAnnotations(planned, findings),
    injection: {
      gate: chooseStartGate(spec, mode, requirements, defaults),
      planText,
      metricsPort: plan.metricsPort,
      requirements,
      annotations,
      resources,
      runAs,
      setsSeccompProfile: needsSeccompProfile(template),
      position,
      selectedContainers,
      mountPath,
    },
  };
}
