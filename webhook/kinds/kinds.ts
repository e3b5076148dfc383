import { RESOURCE_KINDS, type QuantumKind, type ResourceKind } from '../../shared/api/group.ts';
import type { KindApi } from '../../shared/api/kind-api.ts';
import { policySchema } from '../../shared/api/policy.ts';
import { certificate } from './certificate/certificate.ts';
import { decapsulateSecret } from './decapsulate-secret.ts';
import { derivedKey } from './derived-key.ts';
import { encapsulateSecret } from './encapsulate-secret.ts';
import { kemKeyPair, signatureKeyPair } from './key-pair.ts';
import type { AnyKind } from './kind.ts';
import { randomNumber } from './random-number.ts';
import { sealedSecret } from './sealed-secret.ts';
import { signMessage, verifySignature } from './signature.ts';

/** The compiler requires a row for each name in `KIND_NAMES`. */
export const KINDS: { readonly [Name in ResourceKind]: AnyKind<Name> } = {
  QuantumKEMKeyPair: kemKeyPair,
  QuantumEncapsulateSecret: encapsulateSecret,
  QuantumDecapsulateSecret: decapsulateSecret,
  QuantumDerivedKey: derivedKey,
  QuantumSignatureKeyPair: signatureKeyPair,
  QuantumSignMessage: signMessage,
  QuantumVerifySignature: verifySignature,
  QuantumCertificate: certificate,
  QuantumRandomNumber: randomNumber,
  QuantumSealedSecret: sealedSecret,
};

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

export const KIND_APIS = {
  ...Object.fromEntries(RESOURCE_KINDS.map((kind) => [kind, KINDS[kind].api])),
  QuantumPolicy: policyApi,
} as Readonly<Record<QuantumKind, KindApi>>;
