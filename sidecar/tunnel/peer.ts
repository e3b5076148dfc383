// Decides whether the other end of a finished handshake may use a tunnel.
import { X509Certificate } from 'node:crypto';
import { PREFIX } from '../../shared/api/group.ts';
import { DEFAULT_TUNNEL, type Tunnel } from '../../shared/pod/tunnel-plan.ts';
import { quote } from '../../shared/problems.ts';
import { type Failure, codeOf, untrusted } from './failures.ts';

export interface SpiffeId {
  readonly trustDomain: string;
  readonly namespace: string;
  readonly account: string;
}

/** What `getPeerCertificate(true)` gives. `getPeerX509Certificate` is no substitute: it leaks the chain's memory. */
export interface PeerChain {
  /** DER. Absent if the peer showed no certificate. */
  readonly raw?: Uint8Array;
  readonly fingerprint512: string;
  readonly subjectaltname?: string;
  readonly ca: boolean;
  readonly issuerCertificate?: PeerChain;
}

export interface Trust {
  readonly trustDomain: string;
  readonly roots: readonly X509Certificate[];
  /** The fingerprints of the leaves that have been found to have a post-quantum path to these roots. */
  readonly knownLeaves: Set<string>;
}

const MAX_KNOWN_LEAVES = 4096;

const POD_ID = /^URI:spiffe:\/\/([a-z0-9._-]+)\/ns\/([a-z0-9-]+)\/sa\/([a-z0-9][a-z0-9.-]*)$/;

/** The Pod identity in Node's `subjectAltName`. An X.509-SVID has exactly one URI. */
export function spiffeIdOf(subjectAltName = ''): SpiffeId | undefined {
  // Node escapes a comma within a name, so no name can pass for two.
  const uris = subjectAltName.split(', ').filter((name) => name.startsWith('URI:'));
  const [, trustDomain, namespace, account] = (uris.length === 1 && POD_ID.exec(uris[0] ?? '')) || [];
  return trustDomain && namespace && account ? { trustDomain, namespace, account } : undefined;
}

export function isAllowed({ namespace, account }: SpiffeId, allow: readonly string[]): boolean {
  return allow.includes(`${namespace}/${account}`) || allow.includes(`${namespace}/*`);
}

function hasMlDsaKey({ publicKey }: X509Certificate): boolean {
  return publicKey.asymmetricKeyType?.startsWith('ml-dsa-') === true;
}

function isSignedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return issuer.ca && hasMlDsaKey(issuer) && certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

/**
 * Whether only ML-DSA signatures lead from the leaf to one of our roots: `sigalgs` binds the leaf's key and no other.
 * Node lists issuers by name, which need not be the path that OpenSSL verified, so the signatures are checked again.
 */
function hasPostQuantumPath(leaf: X509Certificate, chain: PeerChain, roots: readonly X509Certificate[]): boolean {
  if (roots.some((root) => isSignedBy(leaf, root))) return true;
  const next = chain.issuerCertificate;
  // A self-signed certificate is its own issuer.
  if (!next?.raw || next === chain) return false;
  const issuer = new X509Certificate(next.raw);
  return isSignedBy(leaf, issuer) && hasPostQuantumPath(issuer, next, roots);
}

/** The answer is kept, since parsed certificates pile up until a full garbage collection. Dates are OpenSSL's job. */
function isPostQuantum(der: Uint8Array, chain: PeerChain, { roots, knownLeaves }: Trust): boolean {
  if (knownLeaves.has(chain.fingerprint512)) return true;
  const leaf = new X509Certificate(der);
  if (!hasMlDsaKey(leaf) || !hasPostQuantumPath(leaf, chain, roots)) return false;
  if (knownLeaves.size >= MAX_KNOWN_LEAVES) knownLeaves.clear();
  knownLeaves.add(chain.fingerprint512);
  return true;
}

function checkName(leaf: PeerChain, tunnel: Tunnel, trustDomain: string): Failure | undefined {
  const id = spiffeIdOf(leaf.subjectaltname);
  if (leaf.ca || id?.trustDomain !== trustDomain) {
    const message = `Its certificate, for ${quote(leaf.subjectaltname)}, is not a Pod identity in the trust domain ${trustDomain}. Give both Pods the same ${PREFIX}identity.`;
    return { outcome: 'not_allowed', message };
  }
  if (isAllowed(id, tunnel.allow)) return undefined;
  const annotation = `${PREFIX}allow${tunnel.name === DEFAULT_TUNNEL ? '' : `.${tunnel.name}`}`;
  const message = `It is ${id.namespace}/${id.account}, which this tunnel does not allow. If it should, add it to ${annotation}.`;
  return { outcome: 'not_allowed', message };
}

const NOT_POST_QUANTUM: Failure = {
  outcome: 'untrusted',
  message: `Its certificate chain has a key that is not ML-DSA. Give it a certificate with ${PREFIX}identity.`,
};

/**
 * Why the peer is refused, or undefined if it is allowed. `verifyError` is OpenSSL's reason to distrust its chain.
 * `readChain` is not called in that case, so no certificate of a stranger's is parsed any further.
 */
export function checkPeer(
  readChain: () => PeerChain,
  verifyError: string | undefined,
  tunnel: Tunnel,
  trust: Trust,
): Failure | undefined {
  if (verifyError !== undefined) return untrusted(verifyError);
  try {
    const chain = readChain();
    if (!chain.raw || !isPostQuantum(chain.raw, chain, trust)) return NOT_POST_QUANTUM;
    return checkName(chain, tunnel, trust.trustDomain);
  } catch (error) {
    // A chain can hold certificates that OpenSSL did not need, and so did not look at.
    return untrusted(codeOf(error));
  }
}
