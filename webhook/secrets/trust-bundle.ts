/*
 * The overlap of a CA's roots. After a rotation the roots that were in use stay trusted until they expire or their
 * revision is dropped. The current revision lists them in `overlap`, and has them at the end of its `ca.crt`.
 *
 * A root gets on that list only at the moment when it stops being current. So one that was replaced by a version of
 * qubessec without the list, perhaps because it had leaked, is never trusted again.
 */
import { concatBytes, equalBytes, wipe } from '../../shared/bytes.ts';
import { readPemBlocks, writePemBlock } from '../../shared/formats/pem.ts';
import { isSameCA, parseCertificates, writeCertificates, type CertificateInfo } from '../../shared/x509/certificate.ts';
import {
  checksumOf,
  encodeEntries,
  readEntries,
  requireEntry,
  revisionByID,
  type Entries,
  type OwnedSecret,
  type Revision,
} from './ledger.ts';

/**
 * Each previous root adds itself and a cross-certificate to every leaf's Secret and TLS handshake. Five ML-DSA roots fit
 * in this, but fewer SLH-DSA roots do. The latest one always overlaps.
 */
const MAX_OVERLAP_BYTES = 64 * 1024;
/** What they take as PEM, at most. */
export const ROOM_FOR_OVERLAP = MAX_OVERLAP_BYTES * 1.5;

export interface PreviousRoot {
  readonly revisionID: string;
  readonly certificate: CertificateInfo;
}

/** Undefined if the revision has been edited. Its private key is wiped after the call. */
function withEntries<Value>(
  owned: OwnedSecret,
  revision: Revision,
  use: (entries: Entries) => Value,
): Value | undefined {
  const entries = readEntries(owned, revision);
  if (!entries?.has('ca.crt')) return undefined;
  try {
    return use(entries);
  } finally {
    wipe(...entries.values());
  }
}

/** A revision's `ca.crt` as it was issued or imported, without the roots of the overlap. */
export function ownRoots(revision: Revision | undefined, entries: Entries): Uint8Array {
  const blocks = readPemBlocks(requireEntry(entries, 'ca.crt'));
  return concatBytes(...blocks.slice(0, blocks.length - (revision?.overlap?.length ?? 0)).map(writePemBlock));
}

/** The certificate of a revision that is a root CA. */
function rootOf(owned: OwnedSecret, id: string): CertificateInfo | undefined {
  const revision = revisionByID(owned, id);
  return (
    revision &&
    withEntries(owned, revision, (entries) => {
      const [own] = parseCertificates(requireEntry(entries, 'tls.crt'));
      const [root] = readPemBlocks(requireEntry(entries, 'ca.crt'));
      return own.isCA && root && equalBytes(root.der, own.der) ? own : undefined;
    })
  );
}

/** The revisions whose roots are trusted, the most recent first. Those ahead of the current one missed their follow-up. */
export function trustedRevisionIDs({ ledger: { revisions, current } }: OwnedSecret): string[] {
  const inUse = revisions.slice(0, revisions.findIndex(({ id }) => id === current) + 1).filter(({ staged }) => !staged);
  return [...inUse.map(({ id }) => id), ...(inUse.at(-1)?.overlap ?? [])];
}

/** The roots that stay trusted beside `ca`, out of these revisions. */
export function previousRoots(
  owned: OwnedSecret,
  ids: readonly string[],
  ca: CertificateInfo | undefined,
  now: Date,
): PreviousRoot[] {
  const roots: PreviousRoot[] = [];
  let bytes = 0;
  for (const revisionID of ids) {
    const certificate = rootOf(owned, revisionID);
    if (!certificate || certificate.notAfter <= now) continue;
    const listed = [...(ca ? [ca] : []), ...roots.map((root) => root.certificate)];
    if (listed.some((other) => isSameCA(other, certificate))) continue;
    bytes += certificate.der.length;
    if (roots.length === 0 || bytes <= MAX_OVERLAP_BYTES) roots.push({ revisionID, certificate });
  }
  return roots;
}

function overlapOf(owned: OwnedSecret, revision: Revision, ids: readonly string[], now: Date): PreviousRoot[] {
  const others = ids.filter((id) => id !== revision.id);
  if (others.length === 0) return [];
  const own = withEntries(owned, revision, (entries) => parseCertificates(requireEntry(entries, 'tls.crt'))[0]);
  return own?.isCA ? previousRoots(owned, others, own, now) : [];
}

function bundleOf(revision: Revision, entries: Entries, roots: readonly PreviousRoot[]): Uint8Array {
  return concatBytes(ownRoots(revision, entries), writeCertificates(roots.map(({ certificate }) => certificate)));
}

/** What a revision's `ca.crt` is once it is current. Undefined if the revision has been edited. */
export function readTrustBundle(owned: OwnedSecret, revision: Revision, now: Date): Uint8Array | undefined {
  const roots = overlapOf(owned, revision, trustedRevisionIDs(owned), now);
  return withEntries(owned, revision, (entries) => bundleOf(revision, entries, roots));
}

function setOverlap(owned: OwnedSecret, revision: Revision, roots: readonly PreviousRoot[]): OwnedSecret {
  if (roots.length === 0 && !revision.overlap) return owned;
  const { secret, ledger } = owned;
  const rewritten = withEntries(owned, revision, (before) => {
    const bundle = new Map([['ca.crt', bundleOf(revision, before, roots)]]);
    const { overlap, ...rest } = revision;
    const updated = {
      ...rest,
      checksum: checksumOf(revision.id, new Map([...before, ...bundle])),
      ...(roots.length > 0 && { overlap: roots.map(({ revisionID }) => revisionID) }),
    };
    return {
      secret: { ...secret, data: { ...secret.data, ...encodeEntries(ledger, revision, bundle) } },
      ledger: { ...ledger, revisions: ledger.revisions.map((each) => (each.id === revision.id ? updated : each)) },
    };
  });
  return rewritten ?? owned;
}

/** Brings `ca.crt` up to date after a change of the current revision, or of those that are kept. */
export function syncTrustBundle(before: OwnedSecret, after: OwnedSecret, now: Date): OwnedSecret {
  if (after.secret.type !== 'kubernetes.io/tls') return after;
  const ids = trustedRevisionIDs(before);
  return after.ledger.revisions.reduce((owned, revision) => {
    const isCurrent = revision.id === after.ledger.current;
    return setOverlap(owned, revision, isCurrent ? overlapOf(after, revision, ids, now) : []);
  }, after);
}
