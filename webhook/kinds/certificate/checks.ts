/* What must hold of a certificate before it is issued: by itself, and below the CAs of its chain. */
import type { KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { quote } from '../../../shared/problems.ts';
import type { CertificateInfo } from '../../../shared/x509/certificate.ts';
import { distinguishedName } from '../../../shared/x509/issue.ts';
import { faultOfUri } from '../../../shared/x509/names.ts';
import { faultOfName, faultOfSubject, issuerLacking } from '../../../shared/x509/path.ts';
import { subjectProblems } from '../../../shared/x509/subject.ts';
import type { Usage } from '../../../shared/x509/usages.ts';
import type { Findings } from '../../admission/findings.ts';
import { checkIdentityProfile } from './identity.ts';
import type { CertificateFields, Profile } from './profile.ts';

const SIGNING_USAGES: readonly Usage[] = ['codeSigning', 'timeStamping', 'OCSPSigning'];
const CA_FIELDS = ['limits', 'nameConstraints', 'maxPathLength'] as const;
/** A certificate is due in the last third of its life, and the chart runs `qubessec sync` every hour. */
const SHORTEST_RENEWED_SECONDS = 4 * 3600;

export const ONLY_FOR_A_CA = 'is for a CA, not for a leaf. Set certType to ca, or remove the field.';

function checkNames({ subject, altNames: { field, names } }: Profile, findings: Findings): void {
  for (const problem of subjectProblems(subject)) findings.refuse(`spec.${problem.field}`, problem.message);
  for (const { type, value } of names) {
    const fault = type === 'url' ? faultOfUri(value) : undefined;
    if (fault) findings.refuse(field, `${quote(value)} ${fault}`);
    if (type !== 'dns') continue;
    if (value.includes('_')) {
      findings.warn(
        field,
        `${quote(value)} has an underscore, which Java and some other clients reject in a host name.`,
      );
    }
    if (/^\*\.[^.]+$/.test(value)) {
      findings.warn(field, `${quote(value)} matches nothing in OpenSSL, which needs two labels after the wildcard.`);
    }
  }
}

function checkUsages({ certType, usages }: Profile, algorithm: KeyAlgorithm, findings: Findings): void {
  if (certType === 'ca' && usages.length > 0) {
    findings.refuse('spec.usages', 'is for leaves, not for a CA. Remove the field.');
    return;
  }
  const signing = usages.filter((usage) => SIGNING_USAGES.includes(usage));
  if (algorithm.type === 'kem' && signing.length > 0) {
    const remedy = 'Remove that, or use a signature algorithm.';
    findings.refuse(
      'spec.usages',
      `${algorithm.name} cannot sign, so it cannot be for ${signing.join(' or ')}. ${remedy}`,
    );
  } else if (usages.includes('timeStamping') && new Set(usages).size > 1) {
    findings.warn(
      'spec.usages',
      'clients accept timeStamping only as the sole usage. Give it a certificate of its own.',
    );
  }
}

export function checkProfile(
  spec: CertificateFields,
  profile: Profile,
  algorithm: KeyAlgorithm,
  findings: Findings,
): void {
  const { certType, lifetime } = profile;
  checkNames(profile, findings);
  checkUsages(profile, algorithm, findings);
  if (spec.identity) checkIdentityProfile(certType, algorithm, findings);
  for (const field of CA_FIELDS) {
    if (certType !== 'ca' && spec[field] !== undefined) findings.refuse(`spec.${field}`, ONLY_FOR_A_CA);
  }
  if (certType === 'self-signed' && spec.parentCARef) {
    const remedy = 'Use server or ca, or remove the parent.';
    findings.refuse('spec.certType', `"self-signed" cannot have a parentCARef. ${remedy}`);
  }
  if (algorithm.type === 'kem' && (certType === 'ca' || !spec.parentCARef)) {
    const remedy = 'Set parentCARef and certType server, or use a signature algorithm.';
    findings.refuse(
      'spec.algorithm',
      `${algorithm.name} cannot sign, so it can be neither a CA nor self-signed. ${remedy}`,
    );
  } else if (certType === 'server' && !spec.parentCARef) {
    const remedy = 'Name a CA that clients trust.';
    findings.warn('spec.parentCARef', `is not set, so this server certificate is self-signed. ${remedy}`);
  }
  if (lifetime.seconds < SHORTEST_RENEWED_SECONDS) {
    const remedy = "Run it more often, with the chart's sync.schedule.";
    findings.warn(lifetime.field, `${lifetime.text} may end before an hourly "qubessec sync" renews it. ${remedy}`);
  }
}

/** The names that verifiers check against name constraints. Without a DNS name, OpenSSL takes the common name for one. */
function constrainedNames({ certType, subject, altNames: { field, names } }: Profile): Profile['claimedNames'] {
  const listed = names.map((name) => ({ field, name }));
  const looksLikeHost = /^[\w-]+(\.[\w-]+)+$/.test(subject.commonName);
  if (certType === 'ca' || !looksLikeHost || names.some(({ type }) => type === 'dns')) return listed;
  return [...listed, { field: 'spec.commonName', name: { type: 'dns', value: subject.commonName } }];
}

/** Refuses what the CAs above would make invalid. */
export function checkBelow(
  issuers: readonly CertificateInfo[],
  spec: CertificateFields,
  profile: Profile,
  findings: Findings,
): void {
  for (const { field, name } of constrainedNames(profile)) {
    const fault = faultOfName(issuers, name);
    const remedy = field === 'spec.commonName' ? 'Give another commonName' : 'Use another name';
    if (fault) findings.refuse(field, `${quote(name.value)} ${fault}. ${remedy}, or another CA.`);
  }
  const fault = faultOfSubject(issuers, distinguishedName(profile.subject));
  if (fault) findings.refuse('spec', `the subject ${fault}. Set country, organization and the other fields to match.`);

  const lacking = profile.usages.flatMap((usage) => {
    const ca = issuerLacking(issuers, usage);
    return ca
      ? [`${quote(usage)} is not among the extended key usages of ${quote(ca.subject)}, so clients reject it.`]
      : [];
  });
  // By default a leaf is for both ends of TLS, and most need only one.
  const isUsable = !spec.usages?.length && lacking.length < profile.usages.length;
  for (const reason of lacking) {
    findings[isUsable ? 'warn' : 'refuse']('spec.usages', `${reason} Set usages without it, or use another CA.`);
  }
}
