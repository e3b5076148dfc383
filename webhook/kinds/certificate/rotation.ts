/* Warns when a CA's new revision cannot fully overlap with the roots that are in use. */
import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../../shared/problems.ts';
import { isSameCA, type CertificateInfo } from '../../../shared/x509/certificate.ts';
import { encodeNameConstraints, type NameConstraints } from '../../../shared/x509/name-constraints.ts';
import { nameConstraintsOf } from '../../../shared/x509/path.ts';
import { serialize } from '../../../shared/x509/structure.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { isMadeFor, readEntries, readLedger, revisionByID } from '../../secrets/ledger.ts';
import { previousRoots, trustedRevisionIDs } from '../../secrets/trust-bundle.ts';
import { readBundle } from './chain.ts';
import type { CertificateFields } from './profile.ts';

const FIELD = 'spec.revision';
const REMEDY = 'Reissue all its certificates together, or give those peers the new ca.crt first.';

/** What is known of a new revision before it is made. */
export interface NextCA {
  /** Its certificate, if it is imported. */
  readonly certificate?: CertificateInfo;
  /** The CAs above it. */
  readonly issuers: readonly CertificateInfo[];
  /** The roots that it gets from its parent or its import. */
  readonly roots: readonly CertificateInfo[];
  readonly pathLength: number | undefined;
  readonly nameConstraints?: NameConstraints | undefined;
}

/** `links` is the number of cross-certificates on the way to this root. */
function* obstacles(root: CertificateInfo, links: number, next: NextCA): Generator<string> {
  const { pathLength } = root;
  // Where the new CA sets no limit, assume that it has as many CAs below it as the old one could have.
  if (pathLength !== undefined && links + next.issuers.length + (next.pathLength ?? pathLength) > pathLength) {
    const which = links + next.issuers.length > pathLength ? 'new certificates' : 'new certificates of the deepest CAs';
    yield `has a maxPathLength of ${pathLength}, and a cross-certificate can count against it, as it does in Go. Peers that trust only that root may reject ${which}.`;
  }
  const before = nameConstraintsOf(root);
  const stated = next.nameConstraints && encodeNameConstraints(next.nameConstraints);
  const after = next.certificate ? nameConstraintsOf(next.certificate) : stated;
  if (before && !(after && isDeepStrictEqual(serialize(before), serialize(after)))) {
    yield 'has other name constraints. Peers that trust only that root reject new certificates for names outside them.';
  }
}

/** It reads the Secret before the requester's permission on it is checked, but a refusal carries no warnings. */
export async function warnOfBrokenOverlap(
  { outputSecretName, revision = 1 }: CertificateFields,
  next: NextCA,
  { name, services, findings, wipeList, renewing }: ResourceContext,
): Promise<void> {
  if (revision === 1 || renewing) return;
  const secret = await services.cluster.getSecret(name.namespace, outputSecretName ?? name.name);
  const owned = secret && isMadeFor(secret, name) ? readLedger(secret) : undefined;
  const current = owned && revisionByID(owned, owned.ledger.current);
  const entries = current && readEntries(owned, current);
  if (!entries) return;

  const now = services.now();
  const previous = previousRoots(owned, trustedRevisionIDs(owned), next.certificate, now);
  for (const [index, { revisionID, certificate }] of previous.entries()) {
    const which = `the root of revision ${revisionByID(owned, revisionID)?.number ?? ''}`;
    for (const obstacle of obstacles(certificate, index + 1, next))
      findings.warn(FIELD, `${which} ${obstacle} ${REMEDY}`);
  }

  const { chain } = await readBundle(wipeList.addEntries(entries));
  const root = chain.at(-1) ?? chain[0];
  const trusted = [...next.roots, ...previous.map(({ certificate }) => certificate)];
  if (chain[0].isCA && root.notAfter > now && !trusted.some((other) => isSameCA(other, root))) {
    const cause = `the root in use, ${quote(root.subject)}, is not trusted by the new revision, and its key is not here`;
    findings.warn(FIELD, `${cause}. Old and new certificates will reject each other. ${REMEDY}`);
  }
}
