export const GROUP = 'qubessec.io';
export const API_VERSION = `${GROUP}/v1`;
/** The prefix of every annotation and label of ours. */
export const PREFIX = `${GROUP}/`;

/** How the API server names each kind. This file is free of the schema library, so the sidecar can load it. */
export const KIND_NAMES = {
  QuantumKEMKeyPair: { plural: 'quantumkemkeypairs', shortName: 'qkkp' },
  QuantumEncapsulateSecret: { plural: 'quantumencapsulatesecrets', shortName: 'qes' },
  QuantumDecapsulateSecret: { plural: 'quantumdecapsulatesecrets', shortName: 'qds' },
  QuantumDerivedKey: { plural: 'quantumderivedkeys', shortName: 'qdk' },
  QuantumSignatureKeyPair: { plural: 'quantumsignaturekeypairs', shortName: 'qskp' },
  QuantumSignMessage: { plural: 'quantumsignmessages', shortName: 'qsm' },
  QuantumVerifySignature: { plural: 'quantumverifysignatures', shortName: 'qvs' },
  QuantumCertificate: { plural: 'quantumcertificates', shortName: 'qc' },
  QuantumRandomNumber: { plural: 'quantumrandomnumbers', shortName: 'qrn' },
  QuantumPolicy: { plural: 'quantumpolicies', shortName: 'qp' },
} as const;

export type QuantumKind = keyof typeof KIND_NAMES;
/** The namespaced kinds, which have a result: all but the policy. */
export type ResourceKind = Exclude<QuantumKind, 'QuantumPolicy'>;

export function isQuantumKind(kind: string): kind is QuantumKind {
  return Object.hasOwn(KIND_NAMES, kind);
}

export function isResourceKind(kind: string): kind is ResourceKind {
  return isQuantumKind(kind) && kind !== 'QuantumPolicy';
}

export const RESOURCE_KINDS: readonly ResourceKind[] = Object.keys(KIND_NAMES).filter(isResourceKind);

/** The name to give kubectl. Short names are ambiguous while the QubeSec operator is installed. */
export function qualifiedName(kind: QuantumKind): string {
  return `${KIND_NAMES[kind].plural}.${GROUP}`;
}

/** Annotations on resources. */
export const ANNOTATION = {
  /** The result's fingerprint, kept here too because backups drop the status. */
  fingerprint: `${PREFIX}fingerprint`,
  /** Shows the validating webhook that the mutating one ran on this object. Pods carry it too. */
  proof: `${PREFIX}proof`,
  /** Any value sends the resource through admission again. It is never stored. */
  touch: `${PREFIX}touch`,
  /** Renews a certificate: its fingerprint, to renew it if it is due, or `force`. It is never stored. */
  renew: `${PREFIX}renew`,
  /** Present while the Secret has yet to follow a stored change of revision, template or deletion policy. */
  unsettled: `${PREFIX}unsettled`,
} as const;

export const LABEL = {
  /** On a Secret of ours: its owner's kind. */
  ownerKind: `${PREFIX}kind`,
  /** On a ciphertext that a Pod published: `publishedTo()` of the key pair. Only the webhook sets it. */
  publishedTo: `${PREFIX}published-to`,
} as const;
