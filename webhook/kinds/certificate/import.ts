import { equalBytes } from '../../../shared/bytes.ts';
import { QubessecError } from '../../../shared/errors.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { quote } from '../../../shared/problems.ts';
import { isIssuedBy } from '../../../shared/x509/certificate.ts';
import { blockedBy, catchAsRefusal, isBlocked, type Blocked } from '../../admission/findings.ts';
import type { ResourceContext } from '../../admission/resource-context.ts';
import { checkAlgorithm } from '../../references/key-pairs.ts';
import { pickEntry, resolveImport } from '../../references/secrets.ts';
import { NOT_RENEWED, type ResolvedInputs } from '../kind.ts';
import { MAX_CHAIN_LENGTH, entriesOf, expiryOf, readChain, toTimestamp, type Chain } from './chain.ts';
import { certTypeOf, type CertificateFields } from './profile.ts';

const FIELD = 'spec.importFrom';

async function checkChain(
  { findings, operations, services }: ResourceContext,
  chain: Chain,
  key: PrivateKey,
): Promise<void> {
  const [own] = chain;
  if (!own.isCA) findings.refuse(FIELD, `${quote(own.subject)} is not a CA. Only a CA can be imported.`);
  if (!equalBytes(own.publicKey.raw, key.publicKey.raw)) {
    findings.refuse(
      FIELD,
      'tls.key is not the key of the first certificate in tls.crt. Give the two that belong together.',
    );
  }
  if (expiryOf(chain) <= services.now()) {
    findings.refuse(FIELD, `the chain expired at ${toTimestamp(expiryOf(chain))}. Import a current one.`);
  }
  for (const [index, certificate] of chain.entries()) {
    if (await isIssuedBy(certificate, chain[index + 1] ?? certificate, operations)) continue;
    const remedy = 'Put the intermediates after it in tls.crt, in order, and the one root in ca.crt.';
    findings.refuse(FIELD, `the issuer of ${quote(certificate.subject)} does not follow it. ${remedy}`);
  }
}

/** Imports a CA that was made elsewhere. */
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
    const chain = await readChain(secret.entries);
    if (chain.length > MAX_CHAIN_LENGTH) {
      throw new QubessecError(
        'too_large',
        `The chain has ${chain.length} certificates. Give at most ${MAX_CHAIN_LENGTH}.`,
      );
    }
    const key = wipeList.addKey(await readPrivateKey(keyFile));
    await operations.checkKeyPair(key);
    await checkChain(context, chain, key);
    checkAlgorithm(context, spec.algorithm, key.algorithm, `the key in ${FIELD}`);
    return { facts: { algorithm: key.algorithm.name }, compute: () => entriesOf(chain, key) };
  });
}
