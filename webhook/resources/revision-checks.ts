/* What a change does to the other revisions of a Secret: going back to one, retiring some, or running out of room. */
import { ANNOTATION, RESOURCE_KINDS } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import type { KubeObject } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { Findings } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { evaluatePolicies } from '../policy/evaluate.ts';
import type { PolicySource } from '../policy/policy.ts';
import { findDependants, isMadeFrom } from '../secrets/dependants.ts';
import { revisionByID, type OwnedSecret, type Revision } from '../secrets/ledger.ts';
import { WARNED_ROTATIONS, displacedBy, retiredBy, rotationsLeft } from '../secrets/retention.ts';
import { promote } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';
import { OLDEST_FIELD, newlyRetired } from './output-secret.ts';
import type { ChosenRevision } from './select-revision.ts';
import { changedInputs, policySubjectOfSpec } from './spec.ts';

const REVISION_FIELD = 'spec.revision';
const MAX_DEPENDANTS_NAMED = 5;

/** A request, with the Secret as it would write it. `revision` is in that Secret. */
interface Transition {
  readonly change: ResourceChange;
  readonly owned: OwnedSecret;
  readonly revision: Revision;
  readonly action: ChosenRevision['action'];
  /** As read from the key itself. Whoever may write Secrets can put anything in a ledger. */
  readonly algorithm: string | undefined;
}

export async function checkRevisions(transition: Transition, requestContext: ResourceContext): Promise<Findings> {
  const context = { ...requestContext, findings: new Findings() };
  await (isRollback(transition) ? checkRollback : checkAdopted)(transition, context);
  checkMutable(transition, context);
  checkRetired(transition, context);
  checkRoom(transition, context);
  warnOfDisplaced(transition, context);
  warnOfOtherAlgorithm(transition, context);
  return context.findings;
}

function isRollback({ change, owned, revision, action }: Transition): boolean {
  const inUse = change.stored?.status?.revisionID ?? owned.ledger.current;
  return action === 'reused' && !revision.staged && revision.id !== inUse;
}

/** A kept revision may have been replaced because it leaked, or because a policy forbids its algorithm. */
async function checkRollback(transition: Transition, context: ResourceContext): Promise<void> {
  const { change, owned, revision } = transition;
  const storedID = change.stored?.status?.revisionID;
  const left = revisionByID(owned, storedID) ?? revisionByID(owned, owned.ledger.current);
  const from = storedID === undefined ? left?.number : change.stored?.status?.revision;
  const cause = change.spec.hasRevision ? 'this' : 'removing the field';
  const back = `${cause} rolls back from revision ${from} to the kept revision ${revision.number} (${revision.fingerprint})`;
  context.findings.warn(REVISION_FIELD, `${back}. If that is not meant, set it to ${from}.`);

  // If the Secret has lost the resource's revision, this is the one that its readers have already.
  if (left?.id === revision.id) await checkAdopted(transition, context);
  else await checkPolicies(transition, context.services.cache, context);
}

/**
 * A resource takes a key that it finds in its Secret. That is a new key in the namespace if the Secret was copied in
 * from elsewhere, so it answers to the policies that were there before the Secret. A later one stops no stored key.
 */
async function checkAdopted(transition: Transition, context: ResourceContext): Promise<void> {
  if (transition.action !== 'reused') return;
  const { cache } = context.services;
  const createdAt = ({ metadata }: KubeObject): number => Date.parse(metadata.creationTimestamp ?? '');
  const isLater = (policy: KubeObject): boolean => createdAt(policy) > createdAt(transition.owned.secret);
  const policies = cache.policies().filter((policy) => !isLater(policy));
  const source: PolicySource = { policies: () => policies, namespaceLabels: (name) => cache.namespaceLabels(name) };
  await checkPolicies(transition, source, context);
}

async function checkPolicies(
  { change, revision, algorithm }: Transition,
  source: PolicySource,
  { findings }: ResourceContext,
): Promise<void> {
  const subject = policySubjectOfSpec(change.kind, change.name, change.spec, { ...revision.facts, algorithm });
  findings.add(await evaluatePolicies(subject, change.name.namespace, source));
}

/** The follow-up could not do its part, and the status would describe what the Secret does not hold. */
function checkMutable({ change, owned, revision }: Transition, { findings }: ResourceContext): void {
  if (!owned.secret.immutable) return;
  // Never "is immutable": on those words Flux's `force` deletes the resource, and with it perhaps the Secret.
  const it = `Secret ${quote(owned.secret.metadata.name)} is marked immutable`;
  const remedy = 'Save it, delete it, and create it again from the copy without "immutable".';
  if (revision.id !== owned.ledger.current) {
    findings.refuse(REVISION_FIELD, `${it}, so its current key cannot change. ${remedy}`);
  } else if (newlyRetired(change, owned).length > 0) {
    findings.refuse(OLDEST_FIELD, `${it}, so no revision can be removed from it. ${remedy}`);
  }
}

export function storedResources({ services }: ResourceContext): Resource[] {
  return RESOURCE_KINDS.flatMap((kind) => [...services.cache.resources(kind)]);
}

/** Those in other namespaces are only counted: the requester may not be allowed to know of them. */
function describeResources(resources: readonly Resource[], { name }: ResourceContext): string {
  const local = resources.filter(({ metadata }) => metadata.namespace === name.namespace);
  const list = local.slice(0, MAX_DEPENDANTS_NAMED).map(({ kind, metadata }) => `${kind} ${quote(metadata.name)}`);
  if (local.length > list.length) list.push(`${local.length - list.length} more in this namespace`);
  const others = resources.length - local.length;
  if (others > 0)
    list.push(others === 1 ? '1 resource in another namespace' : `${others} resources in other namespaces`);
  return list.join(', ');
}

function describeRevisions(revisions: readonly Revision[]): string {
  const numbers = revisions.map(({ number }) => number);
  const [lowest, highest] = [Math.min(...numbers), Math.max(...numbers)];
  return lowest === highest ? `revision ${lowest}` : `revisions ${lowest} to ${highest}`;
}

function checkRetired({ change, owned }: Transition, context: ResourceContext): void {
  const retired = newlyRetired(change, owned);
  if (retired.length === 0) return;
  const { name, findings, services } = context;
  const [unwatched] = services.cache.unwatchedKinds();
  if (unwatched && name.kind === 'QuantumKEMKeyPair' && !change.forcesRetirement) {
    const cause = `cannot be checked against the resources that may need those revisions: the webhook's watch of ${unwatched} is down.`;
    findings.refuse(OLDEST_FIELD, `${cause} Try again in a moment.`);
    return;
  }
  // A key that was imported twice is in two revisions, and is not lost with the first.
  const staying = owned.ledger.revisions.filter((revision) => !retired.includes(revision));
  const lost = retired.filter((revision) => !staying.some(({ fingerprint }) => fingerprint === revision.fingerprint));
  const needing = findDependants(storedResources(context), name, lost);
  const what = `retires ${describeRevisions(retired)}`;
  const needed = `${what}, still needed to decapsulate by ${describeResources(needing, context)}`;
  if (needing.length === 0) {
    findings.warn(OLDEST_FIELD, `${what} for good. Data and Pods that still depend on a retired key lose it.`);
  } else if (change.forcesRetirement) {
    findings.warn(OLDEST_FIELD, `${needed}. Remove the annotation ${ANNOTATION.retire} afterwards.`);
  } else {
    const remedy = `Rotate, reseal or delete those first, or override this with the annotation ${ANNOTATION.retire}: force.`;
    findings.refuse(OLDEST_FIELD, `${needed}. ${remedy}`);
  }
}

/** A key that opens data is never dropped to make room. The rotation is refused instead. */
function checkRoom({ change, owned, revision, action }: Transition, { findings, services }: ResourceContext): void {
  if (action === 'kept' || !revision.staged) return;
  const { secret, ledger } = promote(owned, revision, services.now());
  const retired = retiredBy({ secret, ledger }, change.spec.output.oldestRevision);
  const revisions = ledger.revisions.filter((each) => !retired.includes(each));
  const left = rotationsLeft({ secret, ledger: { ...ledger, revisions } });
  if (left >= WARNED_ROTATIONS) return;
  const lowest = Math.min(...revisions.map(({ number }) => number));
  const it = `Secret ${quote(secret.metadata.name)}`;
  const remedy = `Set spec.oldestRevision above ${lowest} to retire the revisions that no data needs any more.`;
  if (left < 0) findings.refuse(REVISION_FIELD, `${it} has no room for another revision. ${remedy}`);
  else
    findings.warn(
      REVISION_FIELD,
      `${it} has room for ${left} more ${left === 1 ? 'rotation' : 'rotations'}. ${remedy}`,
    );
}

/** Warns of a signing key or certificate that a rotation pushes out while other resources were made from it. */
function warnOfDisplaced({ owned, revision, action }: Transition, context: ResourceContext): void {
  if (action !== 'made' && action !== 'reused') return;
  for (const dropped of displacedBy(owned, revision, context.services.now())) {
    const dependants = storedResources(context).filter((resource) => isMadeFrom(resource, context.name, dropped));
    if (dependants.length === 0) continue;
    const cause = `revision ${dropped.number} is dropped, but still used by ${describeResources(dependants, context)}.`;
    context.findings.warn(REVISION_FIELD, `${cause} What was signed with it can no longer be verified.`);
  }
}

/** What is picked for a spec that names no algorithm depends on the policies and on the release, and both change. */
function warnOfOtherAlgorithm(
  { change, revision, action, algorithm }: Transition,
  { findings }: ResourceContext,
): void {
  const { kind, spec, stored, storedSpec } = change;
  const before = stored?.status?.algorithm;
  const isPicked = 'useCase' in kind.api.schema.shape && !spec.inputs.has('importFrom');
  if (action !== 'made' || !isPicked || before === undefined || before === algorithm) return;
  if (!storedSpec || changedInputs(storedSpec, spec).length > 0) return;
  const cause = `${revision.number} is ${algorithm}, and the key before it is ${before}: the spec names no algorithm, and the default for it has changed.`;
  findings.warn(REVISION_FIELD, `${cause} To choose one, set spec.algorithm and raise spec.revision.`);
}
