// The errors for files that people give in place of a key. Both the PEM reader and the DER reader throw them.
import { asBuffer } from '../bytes.ts';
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
    'This private key is encrypted with a passphrase. Decrypt it first: qubessec convert KEY.pem --out PLAIN.pem',
  );
}

export function certificateForKey(): QubessecError {
  return new QubessecError(
    'wrong_key_type',
    'This is a certificate, and a key is needed. For its public key: qubessec convert CERT.pem --public',
  );
}

const CONVERT = 'Convert it to PEM: qubessec convert FILE --out KEY.pem';

const OTHER_FORMATS = {
  pkcs12: 'a PKCS#12 file. Unpack it to PEM: openssl pkcs12 -in FILE -noenc -out ALL.pem (OpenSSL 3.5 or later)',
  pkcs7: 'a PKCS#7 bundle, which has no private key. For its certificates: openssl pkcs7 -print_certs -in FILE',
  request: 'a certificate signing request (CSR). Give the key that it was made with, or the certificate issued for it.',
  keystore: 'a Java keystore. Make it PKCS#12 with "keytool -importkeystore", then PEM with "openssl pkcs12 -noenc".',
  jwk: `a JWK. ${CONVERT}`,
  age: `an age key. ${CONVERT}`,
  base64: 'base64 of a PEM file. Decode it. In a Secret, it was encoded twice: put the PEM itself under stringData.',
};

export function otherFormat(format: keyof typeof OTHER_FORMATS): QubessecError {
  return new QubessecError('unsupported_format', `This is ${OTHER_FORMATS[format]}`);
}

/** Names a file that is neither PEM nor DER, if it is of a kind that holds keys. */
export function recognizeFormat(bytes: Uint8Array): QubessecError | undefined {
  const text = asBuffer(bytes).toString('latin1');
  if (/^(\xfe\xed\xfe\xed|\xce{4})/.test(text)) return otherFormat('keystore');
  if (/^\W{0,16}\{/.test(text) && text.includes('"kty"')) return otherFormat('jwk');
  if (/^(#.*\r?\n)*(age1|AGE-SECRET-KEY-)/.test(text)) return otherFormat('age');
  if (text.startsWith('LS0tLS1CRUdJT')) return otherFormat('base64');
  return /^(ssh-|ecdsa-sha2-)/.test(text) ? classicalKey('SSH') : undefined;
}

/** Explains a PEM block that is neither PUBLIC KEY nor PRIVATE KEY. */
export function unusableLabel(label: string): QubessecError {
  if (label === 'ENCRYPTED PRIVATE KEY') return encryptedKey();
  if (label === 'CERTIFICATE') return certificateForKey();
  if (label.endsWith('CERTIFICATE REQUEST')) return otherFormat('request');
  if (label === 'PKCS7') return otherFormat('pkcs7');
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
