/* Where a certificate stands in the rotation of its root, from its status and that of its CA. */
import type { Status } from './status.ts';

export type RootState =
  | 'current'
  /** It chains to a previous root that is still trusted. Reissue it before that root is retired. */
  | 'overlapping'
  /** It chains to a root that its CA does not trust any more, so certificates that are issued now reject it. */
  | 'retired'
  /** Its `ca.crt` still has a root that its CA has retired. */
  | 'trusts-retired';

/** For a certificate whose status was written by a version that listed no roots. */
function stateByRevision({ dependsOn }: Status, ca: Status): RootState {
  const issuedBy = dependsOn?.[0]?.revisionID;
  if (issuedBy === undefined || issuedBy === ca.revisionID) return 'current';
  const isRoot = ca.issuer === ca.subject;
  // A root's renewal has a new ID, but the same number and key.
  if (isRoot && Number.parseInt(issuedBy) === ca.revision) return 'current';
  if ((ca.roots?.length ?? 0) > 1) return 'overlapping';
  return isRoot ? 'retired' : 'current';
}

export function rootState(certificate: Status, ca: Status, now: Date): RootState {
  const [root, ...previous] = certificate.roots ?? [];
  if (!root || !ca.roots) return stateByRevision(certificate, ca);
  const trusted = ca.roots.map(({ key }) => key);
  if (root.key !== trusted[0]) return trusted.includes(root.key) ? 'overlapping' : 'retired';
  const isRetired = previous.some(({ key, notAfter }) => !trusted.includes(key) && new Date(notAfter) > now);
  return isRetired ? 'trusts-retired' : 'current';
}
