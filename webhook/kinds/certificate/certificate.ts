import type { KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { issueCertificate } from '../../../shared/x509/issue.ts';
import { subjectProblems } from '../../../shared/x509/subject.ts';
import { INVALID_SPEC, isBlocked, type Blocked } from '../../admission/findings.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { chooseAlgorithm } from '../../policy/default-algorithm.ts';
import type { PolicySubject } from '../../policy/subject.ts';
import { requireEntry } from '../../secrets/ledger.ts';
import { NOT_RENEWED, defineKind, type ResolvedInputs } from '../kind.ts';
import { certificateApi } from './api.ts';
import { describeCertificate, entriesOf, expiryOf, readChain, toTimestamp } from './chain.ts';
import { checkIdentityProfile } from './identity.ts';
import { importCA } from './import.ts';
import { resolveParentCA, type ParentCA } from './parent.ts';
import { altNamesOf, hostNamesOf, certTypeOf, subjectOf, type CertificateFields } from './profile.ts';

const DAY_MS = 86_400_000;
/** A certificate starts this early, so that it is valid at once on a clock that is behind. */
const BACKDATING_MS = 300_000;

function checkProfile(spec: CertificateFields, algorithm: KeyAlgorithm, { name, findings }: ResourceContext): void {
  const role = certTypeOf(spec);
  for (const { field, message } of subjectProblems(subjectOf(spec, name.name)))
    findings.refuse(`spec.${field}`, message);
  if (role === 'self-signed' && spec.parentCARef) {
    findings.refuse(
      'spec.certType',
      '"self-signed" cannot have a parentCARef. Use server or ca, or remove the parent.',
    );
  }
  if (spec.identity) checkIdentityProfile(role, algorithm, findings);
  if (role === 'ca' && spec.usages?.length)
    findings.refuse('spec.usages', 'is for leaves, not for a CA. Remove the field.');
  if (algorithm.type === 'kem' && (role === 'ca' || !spec.parentCARef)) {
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
  parent: ParentCA | undefined,
  { services, findings }: ResourceContext,
): { notBefore: Date; notAfter: Date } {
  const notBefore = new Date(services.now().getTime() - BACKDATING_MS);
  const wanted = new Date(notBefore.getTime() + days * DAY_MS);
  const cap = parent ? expiryOf(parent.chain) : wanted;
  if (cap >= wanted) return { notBefore, notAfter: wanted };
  // A CA and a leaf that are applied together with the same duration differ by moments, which is not worth a warning.
  if (wanted.getTime() - cap.getTime() > BACKDATING_MS) {
    findings.warn(
      'spec.durationDays',
      `${days} days is shortened to ${toTimestamp(cap)}, when the CA expires. Renew the CA for more.`,
    );
  }
  return { notBefore, notAfter: cap };
}

async function issue(spec: CertificateFields, context: ResourceContext): Promise<ResolvedInputs<unknown> | Blocked> {
  const { name, services, operations, wipeList, renewing } = context;
  const role = certTypeOf(spec);
  const keptKey = renewing && wipeList.addKey(await readPrivateKey(requireEntry(renewing.entries, 'tls.key')));
  const purpose = { ...spec, type: 'signature', defaultMode: 'pq-only' } as const;
  const algorithm =
    keptKey?.algorithm ?? spec.algorithm ?? (await chooseAlgorithm(purpose, name.namespace, services.cache));
  checkProfile(spec, algorithm, context);

  const parent = spec.parentCARef && (await resolveParentCA(context, spec.parentCARef, role));
  if (isBlocked(parent)) return parent;
  if (spec.durationDays === undefined) return INVALID_SPEC;
  const validity = validityOf(spec.durationDays, parent, context);
  // Once the CA's expiry caps the lifetime, a new certificate would be due as soon as it was made, again and again.
  if (renewing && !renewing.forced && validity.notAfter <= (await readChain(renewing.entries))[0].notAfter) {
    return NOT_RENEWED;
  }

  return {
    facts: { algorithm: algorithm.name, dependsOn: parent && [parent.dependency] },
    async compute() {
      const key = keptKey ?? wipeList.addKey(await operations.generateKeyPair(algorithm));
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

function policySubject(spec: CertificateFields, resourceName: string): PolicySubject {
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
  role: (spec) => (spec.identity ? 'identity' : undefined),
  settings: ['identity.duration', 'identity.namespaceSelector'],
  resolve: (spec, context) => (spec.importFrom ? importCA(spec, context) : issue(spec, context)),
  describe: describeCertificate,
  policySubject,
});
