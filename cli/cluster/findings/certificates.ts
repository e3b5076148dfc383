/* Whether a certificate is valid, will be renewed, and chains to the root that its CA issues under. */
import { ANNOTATION } from '../../../shared/api/group.ts';
import { parseSpec } from '../../../shared/api/parse.ts';
import { rootState } from '../../../shared/api/roots.ts';
import { FORCE_RENEWAL, isDue, isReady, type Resource, type Status } from '../../../shared/api/status.ts';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { isRecord, nameOf } from '../../../shared/kubernetes/objects.ts';
import { describeProblem } from '../../../shared/problems.ts';
import { certificateApi } from '../../../webhook/kinds/certificate/api.ts';
import { MAX_CHAIN_LENGTH } from '../../../webhook/kinds/certificate/chain.ts';
import { checkLimits } from '../../../webhook/kinds/certificate/limits.ts';
import { profileOf, type CertificateFields } from '../../../webhook/kinds/certificate/profile.ts';
import { evaluatePolicies } from '../../../webhook/policy/evaluate.ts';
import { policySubjectOf } from '../../../webhook/resources/spec.ts';
import { dependenciesOf, revisionUsed } from '../dependencies.ts';
import type { DryRuns } from '../dry-runs.ts';
import { UNREADABLE } from '../reader.ts';
import { isSecretSynced } from '../requests.ts';
import { oldestRevisionOf, revisionsOf, type Snapshot } from '../snapshot.ts';
import { mention, target } from './wording.ts';

function hasExpired({ notAfter }: Status, now: Date): boolean {
  return notAfter !== undefined && Date.parse(notAfter) <= now.getTime();
}

function fieldsOf({ spec }: Resource): CertificateFields {
  return parseSpec(certificateApi.schema, spec).fields;
}

function isImported({ spec }: Resource): boolean {
  return isRecord(spec) && spec.importFrom !== undefined;
}

function whyCACannotIssue(certificate: Resource, snapshot: Snapshot): string | undefined {
  const [issuer] = dependenciesOf(certificate);
  const ca = issuer && snapshot.resource(issuer);
  if (!issuer || ca === UNREADABLE) return undefined;
  const it = mention(issuer, nameOf(certificate));
  if (!ca) return `${it} no longer exists. Apply it again, or name another CA and raise spec.revision.`;
  const { status } = ca;
  if (!isReady(status)) return `${it} is not ready. See to that first.`;
  if (revisionsOf(ca, snapshot)?.every(({ id }) => id !== status.revisionID)) {
    return `${it} has lost its key. Restore its Secret from a backup.`;
  }
  const endsWithIt = isDue(status, snapshot.now) && status.notAfter === certificate.status?.notAfter;
  return endsWithIt && isImported(ca) ? `it cannot outlive ${it}, which was imported. Import a new one.` : undefined;
}

/** A CA's limits can change after it has issued, and bind all that is below it. */
function whyOutsideLimits(certificate: Resource, snapshot: Snapshot): string | undefined {
  const { namespace, name } = nameOf(certificate);
  const algorithm = findAlgorithm(certificate.status?.algorithm ?? '');
  let below = certificate;
  for (let depth = 0; depth < MAX_CHAIN_LENGTH && algorithm && algorithm.type !== 'kdf'; depth++) {
    const [issuer] = dependenciesOf(below);
    const ca = issuer && snapshot.resource(issuer);
    if (!ca || ca === UNREADABLE) break;
    const profile = profileOf(fieldsOf(certificate), name, algorithm);
    const ancestor = { ...nameOf(ca), secretName: ca.status?.secretName ?? '', limits: fieldsOf(ca).limits };
    const [problem] = checkLimits(profile, namespace, ancestor);
    if (problem) return describeProblem(problem);
    below = ca;
  }
  return undefined;
}

async function whyNotRenewed(
  certificate: Resource,
  snapshot: Snapshot,
  dryRuns?: DryRuns,
): Promise<string | undefined> {
  const { namespace } = nameOf(certificate);
  const { problems } = await evaluatePolicies(policySubjectOf(certificate), namespace, snapshot.policies);
  if (problems.length > 0) return 'it breaks a policy that is enforced. Correct the spec, and raise spec.revision.';
  const reason = whyCACannotIssue(certificate, snapshot) ?? whyOutsideLimits(certificate, snapshot);
  if (reason !== undefined || !isDue(certificate.status ?? {}, snapshot.now)) return reason;
  // Only the webhook knows the rest, such as whether the author may still use the CA.
  const dryRun = await dryRuns?.renew(certificate);
  return dryRun?.result === 'refused' ? dryRun.message : undefined;
}

async function renewalFindings(
  certificate: Resource,
  status: Status,
  snapshot: Snapshot,
  dryRuns?: DryRuns,
): Promise<string[]> {
  const expired = hasExpired(status, snapshot.now);
  const due = isDue(status, snapshot.now);
  const expiry = expired ? 'It has expired' : `It expires at ${status.notAfter ?? ''}`;
  if (isImported(certificate)) {
    const remedy = 'Put a new certificate in the Secret that it came from, and raise spec.revision.';
    return due ? [`${expiry}, and will not renew: it was imported. ${remedy}`] : [];
  }
  const reason = await whyNotRenewed(certificate, snapshot, dryRuns);
  if (reason !== undefined) return [`${expiry}, and will not renew: ${reason}`];
  return due ? [`${expired ? expiry : 'It is due for renewal'}. Run "qubessec sync".`] : [];
}

function rootFindings(certificate: Resource, status: Status, snapshot: Snapshot): string[] {
  const [issuer] = dependenciesOf(certificate);
  const ca = issuer && snapshot.resource(issuer);
  if (!issuer || !ca || ca === UNREADABLE || !isReady(ca.status) || !isSecretSynced(ca)) return [];
  const name = nameOf(certificate);
  const it = mention(issuer, name);
  const remedy = `Reissue it: kubectl annotate ${target(name)} ${ANNOTATION.renew}=${FORCE_RENEWAL}`;
  const state = rootState(status, ca.status, snapshot.now);
  const isRetired = dependenciesOf(ca).length === 0 && (revisionUsed(issuer) ?? Infinity) < oldestRevisionOf(ca);
  if (state === 'retired' || (state === 'overlapping' && isRetired)) {
    return [`It chains to a root that ${it} has retired, so newer certificates reject it. ${remedy}`];
  }
  if (state === 'overlapping') return [`It is still under an earlier root of ${it}, which it keeps in use. ${remedy}`];
  return state === 'trusts-retired' ? [`Its ca.crt still has a root that ${it} has retired. ${remedy}`] : [];
}

export async function certificateFindings(
  resource: Resource,
  snapshot: Snapshot,
  dryRuns?: DryRuns,
): Promise<string[]> {
  const { kind, status } = resource;
  if (kind !== 'QuantumCertificate' || !isReady(status)) return [];
  return [...(await renewalFindings(resource, status, snapshot, dryRuns)), ...rootFindings(resource, status, snapshot)];
}
