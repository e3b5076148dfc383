/* Decides whether a resource may take a Secret that exists, and which revision in it is the resource's. */
import { ANNOTATION, RESOURCE_KINDS } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf, type Secret } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import type { Context } from '../admission/request.ts';
import { requireSecret } from '../references/authorize.ts';
import { LEDGER_ANNOTATION, isMadeFor, readLedger, type OwnedSecret, type Revision } from '../secrets/ledger.ts';
import { isDoomed } from '../secrets/owner-reference.ts';
import { KEPT_REVISIONS, isClaimed } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';
import { digestOfInputs } from './spec.ts';

export const OUTPUT_FIELD = 'spec.outputSecretName';

/**
 * Taking or changing a Secret that exists needs the right to read it. Two cases give nobody anything new: a resource
 * that only keeps the revision it has, and a user who made all that is in it, as when a failed request is sent again.
 */
async function mayTake(
  { change, stored, actor, forcesRenewal }: ResourceChange,
  owned: OwnedSecret,
  context: Context,
): Promise<boolean> {
  const { revisions } = owned.ledger;
  const held = revisions.find(({ id }) => id === stored?.status?.revisionID);
  if (held && change === 'none' && !forcesRenewal) return true;
  if (revisions.every(({ author }) => author === actor.username)) return true;
  const { namespace = '', name = '' } = owned.secret.metadata;
  return requireSecret(context, OUTPUT_FIELD, namespace, name);
}

/** Returns undefined once it has recorded a problem or a wait. */
export async function takeSecret(
  intent: ResourceChange,
  secret: Secret,
  context: Context,
): Promise<OwnedSecret | undefined> {
  const { findings } = context;
  const { namespace = '', name = '' } = secret.metadata;
  const it = `Secret ${quote(name)}`;
  const owned = readLedger(secret);
  if (!isMadeFor(secret, intent.name)) {
    findings.refuse(OUTPUT_FIELD, `${it} exists and was not made for this resource. Choose another name.`);
  } else if (isDoomed(secret, intent.stored?.metadata.uid)) {
    const reason = `waiting for ${it} to go: it belongs to an earlier resource of this name that had deletionPolicy Delete.`;
    findings.wait([{ kind: 'Secret', namespace, name }], `${OUTPUT_FIELD}: ${reason}`);
  } else if (!owned) {
    const remedy = 'Restore the Secret from a backup, or upgrade qubessec if a later version wrote it.';
    findings.refuse(OUTPUT_FIELD, `the annotation ${LEDGER_ANNOTATION} of ${it} cannot be read. ${remedy}`);
  } else if (await mayTake(intent, owned, context)) {
    return owned;
  }
  return undefined;
}

function checkLineage(
  { remembered, raisesRevision }: ResourceChange,
  { secret, ledger }: OwnedSecret,
  findings: Findings,
): void {
  if (remembered === undefined || raisesRevision) return;
  if (ledger.revisions.some(({ fingerprint }) => fingerprint === remembered)) return;
  const remedy = `Restore the Secret that does. To take the key that it holds, create the resource without ${ANNOTATION.fingerprint}.`;
  const lack = `does not hold the key with fingerprint ${quote(remembered)} that this resource had`;
  findings.refuse(OUTPUT_FIELD, `Secret ${quote(secret.metadata.name)} ${lack}. ${remedy}`);
}

/**
 * The revision that the spec asks for. Undefined means that it has to be made, unless a problem has been recorded.
 */
export function selectRevision(
  intent: ResourceChange,
  owned: OwnedSecret,
  { findings, services }: Context,
): Revision | undefined {
  const { wish, stored, problems, remembered } = intent;
  // An unsound spec matches nothing, and saying so would only add noise to the problems that it has.
  if (problems.length > 0) return undefined;
  checkLineage(intent, owned, findings);

  const number = wish.output.revision;
  const inputs = digestOfInputs(wish.inputs);
  const { revisions } = owned.ledger;
  const used = revisions.filter(({ staged }) => !staged);
  const matching = revisions.filter((revision) => revision.number === number && revision.inputs === inputs);
  const known = matching.find(({ id }) => id === stored?.status?.revisionID) ?? matching.find(({ staged }) => !staged);
  if (known) return known;

  // What a request left long ago may have expired, or be of a message or a policy that has changed since.
  const begun = matching.find((revision) => isClaimed(revision, services.now()) || revision.fingerprint === remembered);
  const it = `Secret ${quote(owned.secret.metadata.name)}`;
  const highest = Math.max(...used.map((revision) => revision.number));
  const fresh = `set spec.revision to ${highest + 1} to get a new result`;
  if (used.some((revision) => revision.number === number)) {
    const remedy = `Give the inputs that it was made from, or ${fresh}, or choose another outputSecretName.`;
    findings.refuse(OUTPUT_FIELD, `${it} holds a revision ${number} that was made from other inputs. ${remedy}`);
  } else if (!begun && number < highest) {
    const kept = used.map((revision) => revision.number).join(', ');
    findings.refuse(
      'spec.revision',
      `${number} is not in ${it}, which keeps up to ${KEPT_REVISIONS} earlier revisions. Name one of ${kept}, or ${fresh}.`,
    );
  }
  return begun;
}

const MAX_NAMED = 3;

function dependantsOf({ name, services }: Context, { id }: Revision): Resource[] {
  const key = keyOf(name);
  return RESOURCE_KINDS.flatMap((kind) =>
    [...services.cache.resources(kind)].filter(({ status }) =>
      status?.dependsOn?.some((dependency) => dependency.revisionID === id && keyOf(dependency) === key),
    ),
  );
}

/** Warns of revisions that are about to go while other resources were made from them. */
export function warnOfDropping(context: Context, dropped: readonly Revision[]): void {
  for (const revision of dropped) {
    const dependants = dependantsOf(context, revision).map(nameOf);
    if (dependants.length === 0) continue;
    // Those in other namespaces are only counted: the requester may have no right to know of them.
    const named = dependants.filter(({ namespace }) => namespace === context.name.namespace).slice(0, MAX_NAMED);
    const others = dependants.length - named.length;
    const list = [
      ...named.map(({ kind, name }) => `${kind} ${quote(name)}`),
      ...(others > 0 ? [`${others} more`] : []),
    ];
    const consequence = 'What was encapsulated to it or signed with it can no longer be opened or verified.';
    context.findings.warn(
      'spec.revision',
      `revision ${revision.number} is dropped, but still used by ${list.join(', ')}. ${consequence}`,
    );
  }
}
