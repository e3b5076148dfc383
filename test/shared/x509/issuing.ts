import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { directOperations } from '../../../shared/crypto/operations.ts';
import { issueCertificate } from '../../../shared/x509/issue.ts';

const DAY_MS = 86_400_000;
let issued = 0;

/** A new key and its certificate, valid now. `parent` is an earlier result; without one it is self-signed. */
export async function issue(algorithmName, { parent, ...request } = {}) {
  const key = await generateKeyPair(findAlgorithm(algorithmName));
  const certificate = await issueCertificate(
    {
      subject: { commonName: `Certificate ${++issued}` },
      altNames: [],
      role: 'server',
      publicKey: key.publicKey,
      issuer: parent ?? { key },
      notBefore: new Date(Date.now() - DAY_MS),
      notAfter: new Date(Date.now() + DAY_MS),
      ...request,
    },
    directOperations,
  );
  return { key, certificate };
}
