// Issues a Pod's certificate, an X.509-SVID. Its name comes from the Pod's token alone.
import { fromText, toText } from '../../shared/bytes.ts';
import { digestOf, fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { readPrivateKey } from '../../shared/formats/pem.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import { writeCertificates } from '../../shared/x509/certificate.ts';
import { issueCertificate } from '../../shared/x509/issue.ts';
import { Blocked, isBlocked, refusal } from '../admission/findings.ts';
import { BACKDATING_MS } from '../kinds/certificate/certificate.ts';
import { toTimestamp } from '../kinds/certificate/chain.ts';
import { spiffeId, type IdentitySettings } from '../kinds/certificate/identity.ts';
import { MAX_COMMON_NAME_LENGTH } from '../kinds/certificate/profile.ts';
import { linksFor, readIssuingCA, type IssuingCA } from '../kinds/certificate/trust.ts';
import { readRevisions } from '../references/resources.ts';
import { requireEntry, type Entries } from '../secrets/ledger.ts';
import type { IdentityRequest } from './api.ts';
import type { RequestingPod } from './authenticate.ts';
import { dnsNameProblems, findIdentityCA, identitySubject } from './identity-ca.ts';
import type { Issued, Offer, PodRequestContext } from './offer.ts';

const FIELD = 'spec.identity.caRef';

/** All that goes into a certificate besides the Pod's name and key. */
interface Template {
  readonly settings: IdentitySettings;
  readonly dnsNames: readonly string[];
  /** The current revision of the CA's Secret. */
  readonly entries: Entries;
  readonly issuer: IssuingCA;
}

/**
 * For people: programs go by the SPIFFE ID. The slash keeps a client from taking it for a host name, and it is never
 * cut short, which would give two accounts the same one.
 */
function commonNameOf({ namespace, serviceAccount }: RequestingPod): string {
  const name = `${namespace}/${serviceAccount}`;
  return name.length <= MAX_COMMON_NAME_LENGTH ? name : 'Pod identity';
}

async function issue(
  { settings, dnsNames, entries, issuer }: Template,
  publicKey: PublicKey,
  { pod, services, operations, wipeList }: PodRequestContext,
): Promise<Issued> {
  const now = services.now().getTime();
  const [root] = issuer.chain;
  const id = spiffeId(settings.trustDomain, `/ns/${pod.namespace}/sa/${pod.serviceAccount}`);
  const key = wipeList.addKey(await readPrivateKey(requireEntry(entries, 'tls.key')));
  const leaf = await issueCertificate(
    {
      role: 'server',
      subject: { commonName: commonNameOf(pod) },
      altNames: [id, ...dnsNames.map((value) => ({ type: 'dns', value }) as const)],
      notBefore: new Date(now - BACKDATING_MS),
      notAfter: new Date(Math.min(now + settings.duration * 1000, root.notAfter.getTime())),
      publicKey,
      issuer: { key, certificate: root },
    },
    operations,
  );
  const links = await linksFor(issuer, leaf, { operations, wipeList });
  return {
    identity: {
      certificate: toText(writeCertificates([leaf, ...links])),
      roots: toText(writeCertificates(issuer.roots)),
      expiresInSeconds: Math.ceil((leaf.notAfter.getTime() - now) / 1000),
    },
    audit: {
      operation: 'identity',
      identity: id.value,
      ...(dnsNames.length > 0 && { 'dns-names': dnsNames.join(',') }),
      fingerprint: fingerprintOf(leaf.der),
      'serial-number': leaf.serialNumber,
      'not-after': toTimestamp(leaf.notAfter),
    },
  };
}

export async function offerIdentity(
  { caRef, dnsNames = [] }: IdentityRequest,
  context: PodRequestContext,
): Promise<Offer | Blocked> {
  const { pod, services } = context;
  const { namespace = pod.namespace, name } = caRef;
  const dns = { field: 'spec.identity.dnsNames', names: dnsNames };
  const problems = dnsNameProblems(dns, pod.namespace, services.sidecar.clusterDomain);
  const ca = await findIdentityCA({ namespace, name }, pod, services);
  if (!('resource' in ca)) problems.push({ field: FIELD, message: `${ca.summary} ${ca.remedy}` });
  if (!('resource' in ca) || problems.length > 0) return new Blocked({ problems });

  const { resource, settings } = ca;
  const revisions = await readRevisions(context, {
    field: FIELD,
    name: nameOf(resource),
    status: resource.status,
    resource,
  });
  if (isBlocked(revisions)) return revisions;
  const { entries } = revisions.current;
  const issuer = await readIssuingCA(revisions, services.now());
  const [root] = issuer.chain;
  if (root.notAfter <= services.now()) {
    return refusal(FIELD, `the CA expired at ${toTimestamp(root.notAfter)}. Renew it with: qubessec sync`);
  }

  const template = { settings, dnsNames, entries, issuer };
  const contents = [issuer.roots.map(({ der }) => digestOf(der)), settings.duration, dnsNames];
  return {
    algorithm: root.publicKey.algorithm.name,
    etag: digestOf(fromText(JSON.stringify(contents))),
    policySubject: identitySubject({ field: FIELD, namespace, resource }, dns, pod.namespace),
    issue: (publicKey) => issue(template, publicKey, context),
  };
}
