import type { Reference } from '../../../shared/api/fields.ts';
import type { Dependency } from '../../../shared/api/status.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { quote } from '../../../shared/problems.ts';
import type { Context } from '../../admission/request.ts';
import { findPrivate, readResults } from '../../references/resources.ts';
import { requireEntry } from '../../secrets/ledger.ts';
import { MAX_CHAIN, expiryOf, readChain, toSeconds, type Chain } from './chain.ts';
import type { Role } from './profile.ts';

export interface Parent {
  readonly chain: Chain;
  readonly key: PrivateKey;
  readonly dependency: Dependency;
}

const FIELD = 'spec.parentCARef';

function objectionTo(chain: Chain, role: Role, now: Date): string | undefined {
  if (!chain[0].isCA) return 'is not a CA. Name a certificate that has certType ca.';
  if (expiryOf(chain) <= now)
    return `expired at ${toSeconds(expiryOf(chain))}, or a CA above it did. Renew or rotate it first.`;
  if (chain.length >= MAX_CHAIN) return `ends a chain of ${MAX_CHAIN} already. Name a CA nearer to the root.`;
  if (role === 'ca' && chain.some(({ pathLength = Infinity }, below) => pathLength <= below)) {
    return 'may have no CA below it, by the path length in its chain. Name a CA above it.';
  }
  return undefined;
}

/** Returns undefined once it has recorded a problem or a wait. */
export async function findParent(context: Context, ref: Reference, role: Role): Promise<Parent | undefined> {
  const { name, findings, services, scratch } = context;
  if (ref.name === name.name && (ref.namespace ?? name.namespace) === name.namespace) {
    findings.refuse(FIELD, `${quote(ref.name)} is this certificate itself. Remove the field to make it self-signed.`);
    return undefined;
  }
  // Whoever gets a CA below this one can issue anything for good, so that takes as much right as reading its key.
  const want = { field: FIELD, ref, kinds: ['QuantumCertificate'], confusedWith: ['QuantumSignatureKeyPair'] } as const;
  const found = await findPrivate(context, want, role !== 'ca');
  const result = found && (await readResults(context, found))?.current;
  if (!result) return undefined;

  const chain = await readChain(result.entries);
  const objection = objectionTo(chain, role, services.now());
  if (objection) {
    findings.refuse(FIELD, `${quote(ref.name)} ${objection}`);
    return undefined;
  }
  return {
    chain,
    key: scratch.key(await readPrivateKey(requireEntry(result.entries, 'tls.key'))),
    // Policies judge this, so it comes from the certificate and not from the Secret's annotation, which can be edited.
    dependency: { ...result.dependency, algorithm: chain[0].publicKey.algorithm.name },
  };
}
