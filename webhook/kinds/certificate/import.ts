/* Imports a CA that was made elsewhere. The CAs above it may have classical keys. */
import { equalBytes, toHex } from '../../../shared/bytes.ts';
import type { Operations } from '../../../shared/crypto/operations.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { quote } from '../../../shared/problems.ts';
import {
  isIssuedBy,
  isSameCA,
  parseCertificates,
  withPublicKey,
  type CertificateInfo,
} from '../../../shared/x509/certificate.ts';
import { caveatsOfChain, faultsOfChain } from '../../../shared/x509/path.ts';
import { blockedBy, catchAsRefusal, isBlocked, refusal, type Blocked } from '../../admission/findings.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { checkAlgorithm } from '../../references/key-pairs.ts';
import { pickEntry, resolveImport } from '../../references/secrets.ts';
import { NOT_RENEWED, type ResolvedInputs } from '../kind.ts';
import { ancestorsOfImport } from './ancestors.ts';
import { MAX_CHAIN_LENGTH, entriesOf, expiryOf, toTimestamp, type Bundle, type Chain } from './chain.ts';
import { certTypeOf, type CertificateFields } from './profile.ts';
import { warnOfBrokenOverlap } from './rotation.ts';

const FIELD = 'spec.importFrom';
const LAYOUT = 'Put the intermediates after it in tls.crt, and the root in ca.crt.';
const MAX_ROOTS = 8;

async function findIssuer(
  certificate: CertificateInfo,
  candidates: readonly CertificateInfo[],
  operations: Operations,
): Promise<CertificateInfo | undefined> {
  for (const candidate of candidates) if (await isIssuedBy(certificate, candidate, operations)) return candidate;
  return undefined;
}

/** Sorts the certificates of both files into the chain of the first, the other roots, and cross-certificates. */
async function sortCertificates(
  [first, ...given]: readonly [CertificateInfo, ...CertificateInfo[]],
  operations: Operations,
): Promise<Bundle | Blocked> {
  const all = [...new Map([first, ...given].map((each) => [toHex(each.der), each])).values()];
  const isSelfSigned = await Promise.all(all.map((each) => isIssuedBy(each, each, operations)));
  const roots = all.filter((_each, index) => isSelfSigned[index]);
  if (roots.length > MAX_ROOTS) {
    throw new QubessecError('too_large', `There are ${roots.length} roots. Give at most ${MAX_ROOTS}.`);
  }

  const path = all.slice(0, 1);
  let top = path[0] ?? first;
  while (!roots.includes(top)) {
    // A root comes before a cross-certificate that has its name and key.
    const candidates = [...new Set([...roots, ...all])].filter((each) => !path.includes(each));
    const issuer = await findIssuer(top, candidates, operations);
    if (!issuer) return refusal(FIELD, `the issuer of ${quote(top.subject)} is not in the Secret. ${LAYOUT}`);
    if (path.push((top = issuer)) > MAX_CHAIN_LENGTH) {
      throw new QubessecError('too_large', `The chain is too long. Give one of at most ${MAX_CHAIN_LENGTH}.`);
    }
  }

  const root = top;
  const unused = all.filter((each) => !path.includes(each) && !roots.includes(each));
  const links = unused.filter((each) => isSameCA(each, root));
  for (const link of links) {
    links.push(...unused.filter((each) => !links.includes(each) && each.isCA && each.subject === link.issuer));
  }
  const stray = unused.find((each) => !links.includes(each));
  if (stray) {
    return refusal(FIELD, `${quote(stray.subject)} is not in the chain, a root or a cross-certificate. Remove it.`);
  }
  const chain: Chain = [await withPublicKey(first), ...path.slice(1)];
  return { chain, links, roots: [root, ...roots.filter((each) => each !== root)] };
}

function checkChain({ findings, services }: ResourceContext, chain: Chain): void {
  const now = services.now();
  if (!chain[0].isCA) {
    findings.refuse(FIELD, `${quote(chain[0].subject)} is not a CA. Only a CA can be imported.`);
    return;
  }
  if (expiryOf(chain) <= now) {
    findings.refuse(FIELD, `the chain expired at ${toTimestamp(expiryOf(chain))}. Import a current one.`);
  }
  for (const fault of faultsOfChain(chain)) {
    findings.refuse(FIELD, `${fault} Clients would reject every certificate below it. Import a chain without that.`);
  }
  for (const caveat of caveatsOfChain(chain, now)) findings.warn(FIELD, caveat);
  const classical = chain.findLast(({ isClassical }) => isClassical);
  if (classical) {
    const cause = `${quote(classical.subject)} has a classical key, ${classical.algorithm}, and a chain is only as strong as its root`;
    findings.warn(FIELD, `${cause}. A quantum computer could forge certificates for whoever trusts it.`);
  }
}

export async function importCA(
  spec: CertificateFields,
  context: ResourceContext,
): Promise<ResolvedInputs<unknown> | Blocked> {
  const { findings, wipeList, operations } = context;
  if (certTypeOf(spec) !== 'ca')
    findings.refuse('spec.certType', `${quote(spec.certType)} cannot be imported. Use ca.`);
  if (context.renewing) {
    findings.warn(
      FIELD,
      'an imported CA is not renewed here. Put a new certificate in its Secret and raise spec.revision.',
    );
    return NOT_RENEWED;
  }
  const secret = await resolveImport(context, FIELD, spec.importFrom, undefined);
  if (isBlocked(secret)) return secret;
  const certificates = pickEntry(secret, { field: FIELD, key: 'tls.crt', usual: [] });
  const keyFile = pickEntry(secret, { field: FIELD, key: 'tls.key', usual: [] });
  if (isBlocked(certificates) || isBlocked(keyFile)) return blockedBy(certificates, keyFile);

  return catchAsRefusal(FIELD, async () => {
    const trusted = secret.entries.get('ca.crt');
    const given = [...parseCertificates(certificates), ...(trusted?.length ? parseCertificates(trusted) : [])] as const;
    const own = await withPublicKey(given[0]);
    const key = wipeList.addKey(await readPrivateKey(keyFile));
    await operations.checkKeyPair(key);
    if (!equalBytes(own.publicKey.raw, key.publicKey.raw)) {
      const remedy = 'Give the two that belong together.';
      findings.refuse(FIELD, `tls.key is not the key of the first certificate in tls.crt. ${remedy}`);
    }
    checkAlgorithm(context, spec.algorithm, key.algorithm, `the key in ${FIELD}`);
    const bundle = await sortCertificates(given, operations);
    if (isBlocked(bundle)) return bundle;

    checkChain(context, bundle.chain);
    const issuers = bundle.chain.slice(1);
    const next = { certificate: own, issuers, roots: bundle.roots, pathLength: own.pathLength };
    await warnOfBrokenOverlap(spec, next, context);
    const issuerAlgorithms = [...new Set(issuers.map(({ algorithm }) => algorithm))];
    const facts = {
      algorithm: key.algorithm.name,
      ...(issuerAlgorithms.length > 0 && { issuerAlgorithms }),
      ancestors: await ancestorsOfImport(secret.secret, context.services.cluster),
    };
    return { facts, compute: () => entriesOf(bundle, key) };
  });
}
