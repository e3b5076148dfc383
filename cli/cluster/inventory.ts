/* Every resource, workload and Pod in a snapshot, with what is wrong with each. */
import type { Resource, Status } from '../../shared/api/status.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { describeProblem } from '../../shared/problems.ts';
import { evaluatePolicies } from '../../webhook/policy/evaluate.ts';
import { policySubjectOf } from '../../webhook/resources/spec.ts';
import { dependenciesOf } from './dependencies.ts';
import { certificateFindings } from './findings/certificates.ts';
import { splitFindings } from './findings/data-keys.ts';
import { podFindings, workloadFindings, type Admission } from './findings/pods.ts';
import { secretFindings } from './findings/secrets.ts';
import { sourceRemarks } from './findings/sources.ts';
import type { Snapshot } from './snapshot.ts';
import { isFinished, phaseOf, resourcesNamedBy, type Consumer } from './workloads.ts';

type PublicFacts = Pick<
  Status,
  'algorithm' | 'fingerprint' | 'revision' | 'secretName' | 'role' | 'subject' | 'issuer' | 'notBefore' | 'notAfter'
>;

/** A resource, or a workload or Pod that asks for keys. */
export interface InventoryItem extends ObjectName, PublicFacts {
  /** A resource's status, a Pod's phase, or whether a workload's Pods can start. */
  readonly status: string;
  readonly dependsOn: readonly ObjectName[];
  /** What someone has to act on, each with its remedy. */
  readonly findings: readonly string[];
  /** What is worth knowing, and harmless. */
  readonly notes: readonly string[];
}

function distinct(names: readonly ObjectName[]): ObjectName[] {
  const bare = names.map(({ kind, namespace, name }) => ({ kind, namespace, name }));
  return [...new Map(bare.map((name) => [keyOf(name), name])).values()];
}

function stateFindings({ status }: Resource): string[] {
  if (!status) return ['It has no status, so it was stored without the webhook. Run "qubessec sync".'];
  return status.error ? [status.error] : [];
}

async function resourceItem(resource: Resource, snapshot: Snapshot, admission?: Admission): Promise<InventoryItem> {
  const name = nameOf(resource);
  const { status = 'Unknown', waitingFor = [], ...facts } = resource.status ?? {};
  const { algorithm, fingerprint, revision, secretName, role, subject, issuer, notBefore, notAfter }: PublicFacts =
    facts;
  const remarks = sourceRemarks(resource, snapshot);
  const policies = await evaluatePolicies(policySubjectOf(resource), name.namespace, snapshot.policies);
  return {
    ...name,
    ...{ status, algorithm, fingerprint, revision, secretName, role, subject, issuer, notBefore, notAfter },
    dependsOn: distinct([...dependenciesOf(resource), ...waitingFor]),
    findings: [
      ...stateFindings(resource),
      ...(await secretFindings(resource, snapshot, admission?.dryRuns)),
      ...remarks.flatMap((remark) => ('finding' in remark ? remark.finding : [])),
      ...(await certificateFindings(resource, snapshot, admission?.dryRuns)),
      ...policies.problems.map(describeProblem),
      ...policies.audit,
    ],
    notes: remarks.flatMap((remark) => ('note' in remark ? remark.note : [])),
  };
}

async function stateOf(
  consumer: Consumer,
  snapshot: Snapshot,
  admission?: Admission,
): Promise<Pick<InventoryItem, 'status' | 'findings'>> {
  if (consumer.name.kind === 'Pod') {
    return {
      status: phaseOf(consumer.object),
      findings: isFinished(consumer) ? [] : await podFindings(consumer, snapshot),
    };
  }
  return isFinished(consumer) ? { status: 'Finished', findings: [] } : workloadFindings(consumer, snapshot, admission);
}

/** Each item comes after what it depends on. Without `admission`, it goes by the snapshot alone. */
export function takeInventory(snapshot: Snapshot, admission?: Admission): Promise<InventoryItem[]> {
  const splits = splitFindings(snapshot);
  return Promise.all([
    ...snapshot.resources.map((resource) => resourceItem(resource, snapshot, admission)),
    ...snapshot.consumers.map(async (consumer) => {
      const { status, findings } = await stateOf(consumer, snapshot, admission);
      const all = new Set([...findings, ...(splits.get(keyOf(consumer.name)) ?? [])]);
      return {
        ...consumer.name,
        status,
        dependsOn: distinct(resourcesNamedBy(consumer)),
        findings: [...all],
        notes: [],
      };
    }),
  ]);
}
