// The errors for files that people give in place of a key. Both the PEM reader and the DER reader throw them.
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';

export function classicalKey(kind: string): QubessecError {
  return new QubessecError(
    'classical_key',
    `This is a classical ${kind} key, and a post-quantum or hybrid one is needed. Make one with "qubessec keygen".`,
  );
}

export function encryptedKey(): QubessecError {
  return new QubessecError(
    'encrypted_key',
    'This private key is encrypted with a passphrase. Decrypt it first: openssl pkcs8 -in KEY.pem -out PLAIN.pem',
  );
}

export function certificateForKey(): QubessecError {
  return new QubessecError(
    'wrong_key_type',
    'This is a certificate, and a key is needed. For its public key: openssl x509 -in CERT.pem -noout -pubkey',
  );
}

/** Explains a PEM block that is neither PUBLIC KEY nor PRIVATE KEY. */
export function unusableLabel(label: string): QubessecError {
  if (label === 'ENCRYPTED PRIVATE KEY') return encryptedKey();
  if (label === 'CERTIFICATE') return certificateForKey();
  const kind = /^(RSA|EC|DSA|OPENSSH) /.exec(label)?.[1];
  if (kind) return classicalKey(kind);
  if (/^\S+ (PUBLIC|SECRET) KEY$/.test(label)) {
    return new QubessecError(
      'operator_key',
      `The label ${quote(label)} marks a raw key of the QubeSec operator, not a standard one. Convert it with "qubessec migrate".`,
    );
  }
  return new QubessecError(
    'malformed_key',
    `The PEM label is ${quote(label)}. Give a "PUBLIC KEY" or "PRIVATE KEY" block.`,
  );
}
