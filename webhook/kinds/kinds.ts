import type { ResourceKind } from '../../shared/api/group.ts';
import { certificate } from './certificate/certificate.ts';
import { decapsulateSecret } from './decapsulate-secret.ts';
import { derivedKey } from './derived-key.ts';
import { encapsulateSecret } from './encapsulate-secret.ts';
import { kemKeyPair, signatureKeyPair } from './key-pair.ts';
import type { AnyKind } from './kind.ts';
import { randomNumber } from './random-number.ts';
import { signMessage, verifySignature } from './signature.ts';

export const KINDS: Readonly<Record<ResourceKind, AnyKind>> = {
  QuantumKEMKeyPair: kemKeyPair,
  QuantumEncapsulateSecret: encapsulateSecret,
  QuantumDecapsulateSecret: decapsulateSecret,
  QuantumDerivedKey: derivedKey,
  QuantumSignatureKeyPair: signatureKeyPair,
  QuantumSignMessage: signMessage,
  QuantumVerifySignature: verifySignature,
  QuantumCertificate: certificate,
  QuantumRandomNumber: randomNumber,
};
