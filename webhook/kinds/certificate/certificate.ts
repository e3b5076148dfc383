import { certificateApi } from '../../../shared/api/kinds/certificate.ts';
import type { KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { issueCertificate } from '../../../shared/x509/issue.ts';
import { subjectProblems } from '../../../shared/x509/subject.ts';
import type { Context } from '../../admission/request.ts';
import { chooseAlgorithm } from '../../policy/default-algorithm.ts';
import type { PolicySubject } from '../../policy/subject.ts';
import { requireEntry } from '../../secrets/ledger.ts';
import { defineKind, type Recipe } from '../kind.ts';
import { describeCertificate, entriesOf, expiryOf, readChain, toSeconds } from './chain.ts';
import { importAuthority } from './import.ts';
import { findParent, type Parent } from './parent.ts';
import { altNamesOf, hostNamesOf, roleOf, subjectOf, type Spec } from './profile.ts';

const DAY_MS = 86_400_000;
/** A certificate starts this early, so that it is valid at once on a clock that is behind. */
const BACKDATING_MS = 300_000;

function checkProfile(spec: Spec, algorithm: KeyAlgorithm, { name, findings }: Context): void {
  const role = roleOf(spec);
  for (const { field, message } of subjectProblems(subjectOf(spec, name.name)))
    findings.refuse(`spec.${field}`, message);
  if (role === 'self-signed' && spec.parentCARef) {
    findings.refuse(
      'spec.certType',
      '"self-signed" cannot have a parentCARef. Use server or ca, or remove the parent.',
    );
  }
  if (role === 'ca' && spec.usages?.length)
    findings.refuse('spec.usages', 'is for leaves, not for a CA. Remove the field.');
  if (algorithm.sort === 'kem' && (role === 'ca' || !spec.parentCARef)) {
    const remedy = 'Set parentCARef and certType server, or use a signature algorithm.';
    findings.refuse(
      'spec.algorithm',
      `${algorithm.name} cannot sign, so it can be neither a CA nor self-signed. ${remedy}`,
    );
  } else if (role === 'server' && !spec.parentCARef) {
    findings.warn(
      'spec.parentCARef',
      'is not set, so this server certificate is self-signed. Name a CA that clients trust.',
    );
  }
}

function validityOf(
  days: number,
  parent: Parent | undefined,
  { services, findings }: Context,
): { notBefore: Date; notAfter: Date } {
  const notBefore = new Date(services.now().getTime() - BACKDATING_MS);
  const wanted = new Date(notBefore.getTime() + days * DAY_MS);
  const cap = parent ? expiryOf(parent.chain) : wanted;
  if (cap >= wanted) return { notBefore, notAfter: wanted };
  // A CA and a leaf that are applied together with the same duration differ by moments, which is not worth a word.
  if (wanted.getTime() - cap.getTime() > BACKDATING_MS) {
    findings.warn(
      'spec.durationDays',
      `${days} days is shortened to ${toSeconds(cap)}, when the CA expires. Renew the CA for more.`,
    );
  }
  return { notBefore, notAfter: cap };
}

async function issue(spec: Spec, context: Context): Promise<Recipe<unknown> | undefined> {
  const { name, services, operations, scratch, renewing } = context;
  const role = roleOf(spec);
  const keptKey = renewing && scratch.key(await readPrivateKey(requireEntry(renewing.entries, 'tls.key')));
  const purpose = { ...spec, sort: 'signature', defaultMode: 'pq-only' } as const;
  const algorithm =
    keptKey?.algorithm ?? spec.algorithm ?? (await chooseAlgorithm(purpose, name.namespace, services.cache));
  checkProfile(spec, algorithm, context);

  const parent = spec.parentCARef && (await findParent(context, spec.parentCARef, role));
  if ((spec.parentCARef && !parent) || spec.durationDays === undefined) return undefined;
  const validity = validityOf(spec.durationDays, parent, context);
  // Once the CA's expiry caps the lifetime, a new certificate would be due as soon as it was made, again and again.
  if (renewing && !renewing.forced && validity.notAfter <= (await readChain(renewing.entries))[0].notAfter)
    return undefined;

  return {
    facts: { algorithm: algorithm.name, dependsOn: parent && [parent.dependency] },
    async make() {
      const key = keptKey ?? scratch.key(await operations.generateKeyPair(algorithm));
      const issuer = parent ? { key: parent.key, certificate: parent.chain[0] } : { key };
      const names = { subject: subjectOf(spec, name.name), altNames: altNamesOf(spec, name.name).names };
      const usages = spec.usages?.length ? spec.usages : undefined;
      const issued = await issueCertificate(
        { ...names, ...validity, role, usages, publicKey: key.publicKey, issuer },
        operations,
      );
      return entriesOf([issued, ...(parent?.chain ?? [])], key);
    },
  };
}

function usage(spec: Spec, resourceName: string): PolicySubject {
  if (spec.importFrom) return {};
  return {
    dnsNames: hostNamesOf(spec, resourceName),
    ...(spec.durationDays && { certificateDays: { field: 'spec.durationDays', days: spec.durationDays } }),
  };
}

export const certificate = defineKind({
  api: certificateApi,
  secretType: 'kubernetes.io/tls',
  renewable: true,
  prepare: (spec, context) => (spec.importFrom ? importAuthority(spec, context) : issue(spec, context)),
  describe: describeCertificate,
  usage,
});
