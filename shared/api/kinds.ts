import type { QuantumKind } from './group.ts';
import type { KindApi } from './kind-api.ts';
import { certificateApi } from './kinds/certificate.ts';
import { decapsulateSecretApi } from './kinds/decapsulate-secret.ts';
import { derivedKeyApi } from './kinds/derived-key.ts';
import { encapsulateSecretApi } from './kinds/encapsulate-secret.ts';
import { kemKeyPairApi, signatureKeyPairApi } from './kinds/key-pair.ts';
import { randomNumberApi } from './kinds/random-number.ts';
import { signMessageApi, verifySignatureApi } from './kinds/signature.ts';
import { policySchema } from './policy.ts';

const policyApi: KindApi = {
  kind: 'QuantumPolicy',
  description: 'Rules for the keys of resources and Pods, in every namespace or in those that a selector picks.',
  schema: policySchema,
  columns: [
    { name: 'Mode', jsonPath: '.spec.mode' },
    { name: 'Level', jsonPath: '.spec.minSecurityLevel', type: 'integer' },
    { name: 'Compliance', jsonPath: '.spec.compliance' },
  ],
};

export const KIND_APIS: Readonly<Record<QuantumKind, KindApi>> = {
  QuantumKEMKeyPair: kemKeyPairApi,
  QuantumEncapsulateSecret: encapsulateSecretApi,
  QuantumDecapsulateSecret: decapsulateSecretApi,
  QuantumDerivedKey: derivedKeyApi,
  QuantumSignatureKeyPair: signatureKeyPairApi,
  QuantumSignMessage: signMessageApi,
  QuantumVerifySignature: verifySignatureApi,
  QuantumCertificate: certificateApi,
  QuantumRandomNumber: randomNumberApi,
  QuantumPolicy: policyApi,
};
