/*
 * What a CA gives a new certificate so that it works with those from before its root was rotated: the previous roots to
 * trust, and cross-certificates that lead to them. secrets/trust-bundle.ts decides which roots those are.
 */
import { LRUCache } from 'lru-cache';
import { digestOf } from '../../../shared/crypto/fingerprint.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { isSameCA, withPublicKey, type CertificateInfo } from '../../../shared/x509/certificate.ts';
import { issueCrossCertificate, type Validity } from '../../../shared/x509/issue.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import type { ReferencedRevisions } from '../../references/resources.ts';
import { entriesFrom, requireEntry, revisionByID, type Entries } from '../../secrets/ledger.ts';
import { ownRoots, previousRoots, trustedRevisionIDs } from '../../secrets/trust-bundle.ts';
import { readBundle, type Bundle } from './chain.ts';

/** `roots` is the `ca.crt` of a new certificate. `links` are only those that the CA itself came with. */
export interface IssuingCA extends Bundle {
  /** The previous roots whose keys are in the CA's own Secret, the most recent first. */
  readonly previous: readonly { readonly certificate: CertificateInfo; readonly entries: Entries }[];
}

function distinct(roots: readonly CertificateInfo[]): CertificateInfo[] {
  return roots.filter((root, index) => roots.findIndex((other) => isSameCA(other, root)) === index);
}

/** By the digest of their PEM, and up to this many bytes of it. Every Pod's request needs its CA's, and parsing is slow. */
const parsedBundles = new LRUCache<string, Bundle>({ maxSize: 1024 * 1024 });

async function readCachedBundle(chain: Uint8Array, roots: Uint8Array): Promise<Bundle> {
  const digest = `${digestOf(chain)} ${digestOf(roots)}`;
  const bundle = parsedBundles.get(digest) ?? (await readBundle(entriesFrom({ 'tls.crt': chain, 'ca.crt': roots })));
  parsedBundles.set(digest, bundle, { size: chain.length + roots.length });
  return bundle;
}

export async function readIssuingCA(revisions: ReferencedRevisions, now: Date): Promise<IssuingCA> {
  const { owned, current } = revisions;
  const revision = revisionByID(owned, current.dependency.revisionID);
  const own = await readCachedBundle(requireEntry(current.entries, 'tls.crt'), ownRoots(revision, current.entries));
  const inherited = own.roots.filter(({ notAfter }, index) => index === 0 || notAfter > now);

  const ids = trustedRevisionIDs(owned).filter((id) => id !== revision?.id);
  // These leave out a revision that has just been retired, which the Secret still has until the follow-up.
  const kept = ids.length > 0 ? revisions.earlier : [];
  const previous = previousRoots(owned, ids, own.chain[0], now).flatMap(({ revisionID, certificate }) => {
    const entries = kept.find(({ dependency }) => dependency.revisionID === revisionID)?.entries;
    return entries ? [{ certificate, entries }] : [];
  });
  return {
    chain: own.chain,
    // An imported CA may have come with a cross-certificate and without the root that signed it.
    links: inherited.length === 1 && own.roots.length > 1 ? [] : own.links.filter(({ notAfter }) => notAfter > now),
    roots: distinct([...inherited, ...previous.map(({ certificate }) => certificate)]),
    previous,
  };
}

/**
 * The cross-certificates that follow a new certificate's chain in its `tls.crt`. Each root is certified by the one
 * before it, and not the newest by all of them: OpenSSL takes the first issuer that it finds and never tries another.
 * They last only as long as that certificate.
 */
export async function linksFor(
  { chain, links, roots, previous }: IssuingCA,
  validity: Validity,
  { operations, wipeList }: Pick<ResourceContext, 'operations' | 'wipeList'>,
): Promise<CertificateInfo[]> {
  const isLinked = (root: CertificateInfo): boolean => [...chain, ...links].some((other) => isSameCA(other, root));
  const lastLinked = roots.find((root) => !isLinked(root) && root.subject === links.at(-1)?.issuer);
  const top = lastLinked ?? chain.at(-1) ?? chain[0];
  const signers = previous.filter(({ certificate }) => !isLinked(certificate) && !isSameCA(certificate, top));
  const added = signers.map(async ({ certificate, entries }, index) => {
    const key = wipeList.addKey(await readPrivateKey(requireEntry(entries, 'tls.key')));
    const issuer = { key, certificate: await withPublicKey(certificate) };
    return issueCrossCertificate(signers[index - 1]?.certificate ?? top, issuer, validity, operations);
  });
  return [...links, ...(await Promise.all(added))];
}
