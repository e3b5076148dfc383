import { setImmediate as nextTurn } from 'node:timers/promises';
import { RESOURCE_KINDS } from '../../shared/api/group.ts';
import { selects } from '../../shared/api/selector.ts';
import type { Resource } from '../../shared/api/status.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import type { Services } from '../admission/request.ts';
import { usageOf } from '../admission/usage.ts';
import type { Catalog } from '../cluster/port.ts';
import { breachesOf } from './breaches.ts';
import type { Policy } from './policy.ts';

/** The API server cuts warnings short once they pass 4,096 characters in all. */
export const MOST_NAMED = 10;
export const SURVEY_MILLISECONDS = 1000;
/** Other requests get a turn after this many resources. */
const BATCH_SIZE = 100;

async function brokenRules(resource: Resource, policy: Policy, catalog: Catalog): Promise<string[]> {
  const { namespaceSelector } = policy.spec;
  if (namespaceSelector && !selects(namespaceSelector, await catalog.namespaceLabels(nameOf(resource).namespace))) {
    return [];
  }
  return [...new Set(breachesOf(usageOf(resource), policy).map(({ rule }) => rule))];
}

/** Warnings about the stored resources that a policy would not admit today. */
export async function surveyExisting(policy: Policy, services: Pick<Services, 'catalog' | 'now'>): Promise<string[]> {
  const { catalog, now } = services;
  const deadline = now().getTime() + SURVEY_MILLISECONDS;
  const resources = RESOURCE_KINDS.flatMap((kind) => [...catalog.resources(kind)]);
  const offenders: string[] = [];
  let checked = 0;
  for (const resource of resources) {
    if (now().getTime() > deadline) break;
    const rules = await brokenRules(resource, policy, catalog);
    const { kind, namespace, name } = nameOf(resource);
    if (rules.length > 0) offenders.push(`${kind} ${namespace}/${name} breaks ${rules.join(', ')}.`);
    if (++checked % BATCH_SIZE === 0) await nextTurn();
  }

  const warnings = offenders.slice(0, MOST_NAMED);
  if (offenders.length > 0) {
    const count =
      offenders.length === 1 ? '1 existing resource breaks' : `${offenders.length} existing resources break`;
    warnings.unshift(`${count} this policy. Stored keys stay as they are. "qubessec status -A" lists the findings.`);
  }
  if (checked < resources.length) {
    warnings.unshift(`There was time to check only ${checked} of ${resources.length} existing resources.`);
  }
  return warnings;
}
