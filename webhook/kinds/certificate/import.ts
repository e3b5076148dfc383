import { equalBytes } from '../../../shared/bytes.ts';
import { QubessecError } from '../../../shared/errors.ts';
import type { PrivateKey } from '../../../shared/crypto/key.ts';
import { readPrivateKey } from '../../../shared/formats/pem.ts';
import { quote } from '../../../shared/problems.ts';
import { isIssuedBy } from '../../../shared/x509/certificate.ts';
import type { Context } from '../../admission/request.ts';
import { checkAlgorithm } from '../../references/key-pairs.ts';
import { findSecret, pickEntry } from '../../references/secrets.ts';
import type { Recipe } from '../kind.ts';
import { MAX_CHAIN, entriesOf, expiryOf, readChain, toSeconds, type Chain } from './chain.ts';
import { roleOf, type Spec } from './profile.ts';

const FIELD = 'spec.importFrom';

async function checkChain({ findings, operations, services }: Context, chain: Chain, key: PrivateKey): Promise<void> {
  const [own] = chain;
  if (!own.isCA) findings.refuse(FIELD, `${quote(own.subject)} is not a CA. Only a CA can be imported.`);
  if (!equalBytes(own.publicKey.raw, key.publicKey.raw)) {
    findings.refuse(
      FIELD,
      'tls.key is not the key of the first certificate in tls.crt. Give the two that belong together.',
    );
  }
  if (expiryOf(chain) <= services.now()) {
    findings.refuse(FIELD, `the chain expired at ${toSeconds(expiryOf(chain))}. Import a current one.`);
  }
  for (const [index, certificate] of chain.entries()) {
    if (await isIssuedBy(certificate, chain[index + 1] ?? certificate, operations)) continue;
    const remedy = 'Put the intermediates after it in tls.crt, in order, and the one root in ca.crt.';
    findings.refuse(FIELD, `the issuer of ${quote(certificate.subject)} does not follow it. ${remedy}`);
  }
}

/** Takes a CA that was made elsewhere. */
export async function importAuthority(spec: Spec, context: Context): Promise<Recipe<unknown> | undefined> {
  const { findings, scratch, operations } = context;
  if (roleOf(spec) !== 'ca') findings.refuse('spec.certType', `${quote(spec.certType)} cannot be imported. Use ca.`);
  if (context.renewing) {
    findings.warn(
      FIELD,
      'an imported CA is not renewed here. Put a new certificate in its Secret and raise spec.revision.',
    );
    return undefined;
  }
  const secret = await findSecret(context, FIELD, spec.importFrom);
  if (!secret) return undefined;
  const [certificates, keyFile] = ['tls.crt', 'tls.key'].map((key) =>
    pickEntry(context, secret, { field: FIELD, key, usual: [] }),
  );
  if (!certificates || !keyFile) return undefined;

  return findings.blame(FIELD, async () => {
    const chain = await readChain(secret.entries);
    if (chain.length > MAX_CHAIN) {
      throw new QubessecError('too_large', `The chain has ${chain.length} certificates. Give at most ${MAX_CHAIN}.`);
    }
    const key = scratch.key(await readPrivateKey(keyFile));
    await operations.checkKeyPair(key);
    await checkChain(context, chain, key);
    checkAlgorithm(context, spec.algorithm, key.algorithm, `the key in ${FIELD}`);
    return { facts: { algorithm: key.algorithm.name }, make: () => entriesOf(chain, key) };
  });
}
