// Chains that limit what is valid below them. The webhook's tests and the tests against Go both go through these.
import * as x509 from '@peculiar/asn1-x509';
import { distinguishedName } from '../../shared/x509/issue.ts';
import { USAGE_OIDS } from '../../shared/x509/usages.ts';
import { extension, foreignCA, nameConstraints } from './certificates.ts';

export const usagesOf = (...usages) =>
  extension(x509.id_ce_extKeyUsage, new x509.ExtendedKeyUsage(usages.map((usage) => USAGE_OIDS[usage])));

/** An ML-DSA intermediate under a root with these options. */
export const underRoot = (options, algorithm = 'ECDSA-P256') =>
  foreignCA('Issuing', 'ML-DSA-65', { parent: foreignCA('Company', algorithm, options), organization: 'Corp' });

export const subjectConstraint = (organization) => ({ directoryName: distinguishedName({ organization }) });

/** Each is the name constraints of a root, the names that they allow, and those that OpenSSL or Go rejects. */
export const NAME_CASES = [
  [{ permitted: [{ dNSName: 'corp.example' }] }, ['corp.example', '*.a.corp.example', '10.0.0.1'], ['xcorp.example']],
  [{ permitted: [{ dNSName: '.corp.example' }] }, ['a.corp.example'], ['corp.example']],
  [{ excluded: [{ dNSName: 'db.corp.example' }] }, ['a.corp.example'], ['a.db.corp.example', '*.corp.example']],
  [{ permitted: [{ iPAddress: '10.1.0.0/16' }] }, ['10.1.255.1'], ['10.2.0.1', '2001:db8::1']],
  [{ excluded: [{ iPAddress: '2001:db8::/32' }] }, ['2001:db9::1', '10.0.0.1'], ['2001:db8:1::1']],
  [{ permitted: [{ rfc822Name: 'corp.example' }] }, ['a@corp.example'], ['a@other.example', 'a@mail.corp.example']],
  [{ excluded: [{ rfc822Name: 'ceo@corp.example' }] }, ['a@corp.example'], ['ceo@corp.example']],
  [
    { permitted: [{ uniformResourceIdentifier: 'corp.example' }] },
    ['spiffe://corp.example/a', 'https://corp.example:8443/'],
    ['spiffe://other.example/a', 'spiffe://a.corp.example/a', 'urn:uuid:1', 'https://10.0.0.1/'],
  ],
].map(([constraints, valid, invalid]) => ({
  title: JSON.stringify(constraints),
  chain: () => underRoot({ extensions: [nameConstraints(constraints)] }),
  valid,
  invalid,
}));
