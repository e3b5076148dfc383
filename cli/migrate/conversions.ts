import type { ResourceKind } from '../../shared/api/group.ts';
import { convertCertificate } from './certificate.ts';
import { convertDecapsulation, convertDerivedKey, convertEncapsulation } from './exchange.ts';
import { convertKeyPair } from './key-pair.ts';
import { convertSigning, convertVerification } from './signature.ts';
import type { Conversion, Source } from './source.ts';

function convertRandomNumber(source: Source): Conversion {
  const random = source.entry('quantumrandomnumber');
  return { spec: { bytes: random.length }, entries: { random }, facts: {} };
}

export const CONVERSIONS: Readonly<Record<ResourceKind, (source: Source) => Conversion | Promise<Conversion>>> = {
  QuantumKEMKeyPair: (source) => convertKeyPair(source, 'kem'),
  QuantumEncapsulateSecret: convertEncapsulation,
  QuantumDecapsulateSecret: convertDecapsulation,
  QuantumDerivedKey: convertDerivedKey,
  QuantumSignatureKeyPair: (source) => convertKeyPair(source, 'signature'),
  QuantumSignMessage: convertSigning,
  QuantumVerifySignature: convertVerification,
  QuantumCertificate: convertCertificate,
  QuantumRandomNumber: convertRandomNumber,
};
