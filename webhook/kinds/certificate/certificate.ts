import type { Resource } from '../../../shared/api/status.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { isRecord } from '../../../shared/kubernetes/objects.ts';
import type { Problem } from '../../../shared/problems.ts';
import { issueCertificate, type Validity } from '../../../shared/x509/issue.ts';
import { INVALID_SPEC, isBlocked, type Blocked } from '../../admission/findings.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { chooseAlgorithm } from '../../policy/default-algorithm.ts';
import type { PolicySubject } from '../../policy/subject.ts';
import { requireEntry, type Facts } from '../../secrets/ledger.ts';
import { NOT_RENEWED, defineKind, type ResolvedInputs } from '../kind.ts';
import { certificateApi } from './api.ts';
import { describeCertificate, entriesOf, expiryOf, readBundle, toTimestamp } from './chain.ts';
import { ONLY_FOR_A_CA, checkProfile } from './checks.ts';
import { importCA } from './import.ts';
import { resolveParentCA, type ParentCA } from './parent.ts';
import {
  DAY_SECONDS,
  certTypeOf,
  hostNamesOf,
  lifetimeOf,
  profileOf,
  type CertificateFields,
  type Profile,
} from './profile.ts';
import { warnOfBrokenOverlap } from './rotation.ts';
import { linksFor } from './trust.ts';

/** A certificate starts this early, so that it is valid at once on a clock that is behind. */
export const BACKDATING_MS = 300_000;
/** A short one starts early by no more than this part of its life. */
const MAX_BACKDATED_SHARE = 1 / 12;

function validityOf(
  { lifetime }: Profile,
  parent: ParentCA | undefined,
  { services, findings }: ResourceContext,
): Validity {
  const lifetimeMs = lifetime.seconds * 1000;
  const notBefore = new Date(services.now().getTime() - Math.min(BACKDATING_MS, lifetimeMs * MAX_BACKDATED_SHARE));
  const wanted = new Date(notBefore.getTime() + lifetimeMs);
  const cap = parent ? expiryOf(parent.chain) : wanted;
  if (cap >= wanted) return { notBefore, notAfter: wanted };
  // A CA and a leaf that are applied together with the same duration differ by moments, which is not worth a warning.
  if (wanted.getTime() - cap.getTime() > BACKDATING_MS) {
    const remedy = 'Renew the CA for more.';
    findings.warn(
      lifetime.field,
      `${lifetime.text} is shortened to ${toTimestamp(cap)}, when the CA expires. ${remedy}`,
    );
  }
  return { notBefore, notAfter: cap };
}

function factsFrom({ dependency, chain, ancestors }: ParentCA, { certType }: Profile): Facts {
  const classical = new Set(chain.filter(({ isClassical }) => isClassical).map(({ algorithm }) => algorithm));
  return {
    dependsOn: [dependency],
    ...(classical.size > 0 && { issuerAlgorithms: [...classical] }),
    ...(certType === 'ca' && { ancestors }),
  };
}

async function issue(spec: CertificateFields, context: ResourceContext): Promise<ResolvedInputs<unknown> | Blocked> {
  const { name, services, operations, findings, wipeList, renewing } = context;
  const keptKey = renewing && wipeList.addKey(await readPrivateKey(requireEntry(renewing.entries, 'tls.key')));
  const purpose = { ...spec, type: 'signature', defaultMode: 'pq-only' } as const;
  const algorithm =
    keptKey?.algorithm ?? spec.algorithm ?? (await chooseAlgorithm(purpose, name.namespace, services.cache));
  const profile = profileOf(spec, name.name, algorithm);
  checkProfile(spec, profile, algorithm, findings);

  const parent = spec.parentCARef && (await resolveParentCA(context, spec.parentCARef, spec, profile));
  if (isBlocked(parent)) return parent;
  if (spec.durationDays === undefined) return INVALID_SPEC;
  const validity = validityOf(profile, parent, context);
  // Once the CA's expiry caps the lifetime, a new certificate would be due as soon as it was made, again and again.
  if (renewing && !renewing.forced && validity.notAfter <= (await readBundle(renewing.entries)).chain[0].notAfter) {
    return NOT_RENEWED;
  }
  const { certType: role, subject, usages } = profile;
  const { maxPathLength, nameConstraints } = spec;
  const issuers = parent?.chain ?? [];
  if (role === 'ca') {
    const next = { issuers, roots: parent?.roots ?? [], pathLength: maxPathLength, nameConstraints };
    await warnOfBrokenOverlap(spec, next, context);
  }

  return {
    facts: { algorithm: algorithm.name, ...(parent && factsFrom(parent, profile)) },
    async compute() {
      const key = keptKey ?? wipeList.addKey(await operations.generateKeyPair(algorithm));
      const issuer = parent ? { key: parent.key, certificate: parent.chain[0] } : { key };
      const contents = { role, subject, altNames: profile.altNames.names, usages, maxPathLength, nameConstraints };
      const issued = await issueCertificate({ ...contents, ...validity, publicKey: key.publicKey, issuer }, operations);
      const links = parent ? await linksFor(parent, validity, context) : [];
      return entriesOf({ chain: [issued, ...issuers], links, roots: parent?.roots ?? [issued] }, key);
    },
  };
}

function policySubject(spec: CertificateFields, resourceName: string): PolicySubject {
  if (spec.importFrom) return {};
  const { field, seconds } = lifetimeOf(spec);
  return {
    dnsNames: hostNamesOf(spec, resourceName),
    ...(spec.durationDays && { certificateDays: { field, days: Math.ceil(seconds / DAY_SECONDS) } }),
  };
}

/** `limits` can be added with no new certificate, and so without `issue` seeing it. */
function validate({ spec }: Resource): Problem[] {
  const isMisplaced = isRecord(spec) && isRecord(spec.limits) && certTypeOf(spec) !== 'ca';
  return isMisplaced ? [{ field: 'spec.limits', message: ONLY_FOR_A_CA }] : [];
}

export const certificate = defineKind({
  api: certificateApi,
  secretType: 'kubernetes.io/tls',
  renewable: true,
  role: (spec) => (spec.identity ? 'identity' : undefined),
  settings: ['limits', 'identity.duration', 'identity.namespaceSelector'],
  resolve: (spec, context) => (spec.importFrom ? importCA(spec, context) : issue(spec, context)),
  describe: describeCertificate,
  policySubject,
  validate,
});
