import type { Reference } from '../../../shared/api/fields.ts';
import type { Dependency } from '../../../shared/api/status.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { quote } from '../../../shared/problems.ts';
import { isBlocked, refusal, type Blocked } from '../../admission/findings.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { resolvePrivate } from '../../references/resources.ts';
import { requireEntry } from '../../secrets/ledger.ts';
import { MAX_CHAIN_LENGTH, expiryOf, readChain, toTimestamp, type Chain } from './chain.ts';
import type { CertType } from './profile.ts';

export interface ParentCA {
  readonly chain: Chain;
  readonly key: PrivateKey;
  readonly dependency: Dependency;
}

const FIELD = 'spec.parentCARef';

function whyItCannotIssue(chain: Chain, role: CertType, now: Date): string | undefined {
  if (!chain[0].isCA) return 'is not a CA. Name a certificate that has certType ca.';
  if (expiryOf(chain) <= now)
    return `expired at ${toTimestamp(expiryOf(chain))}, or a CA above it did. Renew or rotate it first.`;
  if (chain.length >= MAX_CHAIN_LENGTH)
    return `ends a chain of ${MAX_CHAIN_LENGTH} already. Name a CA nearer to the root.`;
  if (role === 'ca' && chain.some(({ pathLength = Infinity }, below) => pathLength <= below)) {
    return 'may have no CA below it, by the path length in its chain. Name a CA above it.';
  }
  return undefined;
}

export async function resolveParentCA(
  context: ResourceContext,
  ref: Reference,
  role: CertType,
): Promise<ParentCA | Blocked> {
  const { name, services, wipeList } = context;
  if (ref.name === name.name && (ref.namespace ?? name.namespace) === name.namespace) {
    return refusal(FIELD, `${quote(ref.name)} is this certificate itself. Remove the field to make it self-signed.`);
  }
  // Whoever gets a CA below this one can issue anything for good, so that needs permission to read its key.
  const refField = {
    field: FIELD,
    ref,
    kinds: ['QuantumCertificate'],
    confusedWith: ['QuantumSignatureKeyPair'],
  } as const;
  const revisions = await resolvePrivate(context, refField, { orUse: role !== 'ca' });
  if (isBlocked(revisions)) return revisions;
  const { entries, dependency } = revisions.current;

  const chain = await readChain(entries);
  const reason = whyItCannotIssue(chain, role, services.now());
  if (reason) {
    return refusal(FIELD, `${quote(ref.name)} ${reason}`);
  }
  return {
    chain,
    key: wipeList.addKey(await readPrivateKey(requireEntry(entries, 'tls.key'))),
    // Policies evaluate this, so it comes from the certificate and not from the ledger, which can be edited.
    dependency: { ...dependency, algorithm: chain[0].publicKey.algorithm.name },
  };
}
