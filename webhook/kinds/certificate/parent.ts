/* Resolves `parentCARef`, and checks that this CA may issue this certificate. */
import type { Reference } from '../../../shared/api/fields.ts';
import type { Dependency } from '../../../shared/api/status.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { quote } from '../../../shared/problems.ts';
import { caveatsOfChain, faultsOfChain } from '../../../shared/x509/path.ts';
import { catchAsRefusal, isBlocked, refusal, type Blocked } from '../../admission/findings.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { resolvePrivate } from '../../references/resources.ts';
import { requireEntry } from '../../secrets/ledger.ts';
import { ancestorsFrom, type Ancestor } from './ancestors.ts';
import { MAX_CHAIN_LENGTH, expiryOf, toTimestamp, type Chain } from './chain.ts';
import { checkBelow } from './checks.ts';
import { checkLimits } from './limits.ts';
import type { CertificateFields, CertType, Profile } from './profile.ts';
import { readIssuingCA, type IssuingCA } from './trust.ts';

export interface ParentCA extends IssuingCA {
  readonly key: PrivateKey;
  readonly dependency: Dependency;
  /** This CA and those above it. */
  readonly ancestors: Ancestor[];
}

const FIELD = 'spec.parentCARef';

function whyItCannotIssue(chain: Chain, certType: CertType, now: Date): string | undefined {
  if (!chain[0].isCA) return 'is not a CA. Name a certificate that has certType ca.';
  if (expiryOf(chain) <= now)
    return `expired at ${toTimestamp(expiryOf(chain))}, or a CA above it did. Renew or rotate it first.`;
  if (chain.length >= MAX_CHAIN_LENGTH)
    return `ends a chain of ${MAX_CHAIN_LENGTH} already. Name a CA nearer to the root.`;
  if (certType === 'ca' && chain.some(({ pathLength = Infinity }, below) => pathLength <= below)) {
    return 'may have no CA below it, by the path length in its chain. Name a CA above it.';
  }
  const faults = faultsOfChain(chain);
  return faults.length > 0 ? `has a chain that clients reject. ${faults.join(' ')} Name another CA.` : undefined;
}

/**
 * Whoever gets a CA below this one can issue anything for good, and an OCSP responder vouches for every certificate of
 * its CA. So those need permission to read the CA's key, and the verb `use` is not enough.
 */
function actsForTheCA({ certType, usages }: Profile): boolean {
  return certType === 'ca' || usages.includes('OCSPSigning');
}

export async function resolveParentCA(
  context: ResourceContext,
  ref: Reference,
  spec: CertificateFields,
  profile: Profile,
): Promise<ParentCA | Blocked> {
  const { name, services, findings, wipeList } = context;
  if (ref.name === name.name && (ref.namespace ?? name.namespace) === name.namespace) {
    return refusal(FIELD, `${quote(ref.name)} is this certificate itself. Remove the field to make it self-signed.`);
  }
  const refField = {
    field: FIELD,
    ref,
    kinds: ['QuantumCertificate'],
    confusedWith: ['QuantumSignatureKeyPair'],
  } as const;
  const revisions = await resolvePrivate(context, refField, { orUse: !actsForTheCA(profile) });
  if (isBlocked(revisions)) return revisions;
  const { entries, dependency } = revisions.current;

  return catchAsRefusal(FIELD, async () => {
    const now = services.now();
    const ca = await readIssuingCA(revisions, now);
    const reason = whyItCannotIssue(ca.chain, profile.certType, now);
    if (reason) return refusal(FIELD, `${quote(ref.name)} ${reason}`);
    for (const caveat of caveatsOfChain(ca.chain, now)) findings.warn(FIELD, caveat);
    checkBelow(ca.chain, spec, profile, findings);
    const ancestors = await ancestorsFrom(revisions.owner, services.cluster);
    findings.add({ problems: ancestors.flatMap((ancestor) => [...checkLimits(profile, name.namespace, ancestor)]) });
    return {
      ...ca,
      ancestors,
      key: wipeList.addKey(await readPrivateKey(requireEntry(entries, 'tls.key'))),
      // Policies evaluate this, so it comes from the certificate and not from the ledger, which can be edited.
      dependency: { ...dependency, algorithm: ca.chain[0].algorithm },
    };
  });
}
