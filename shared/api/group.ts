export const GROUP = 'qubessec.io';
export const API_VERSION = `${GROUP}/v1`;
/** The prefix of every annotation and label of ours. */
export const PREFIX = `${GROUP}/`;

/**
 * Every kind, with the names that the API server knows it by. A kind's `applyOrder` is higher than that of any kind it
 * can refer to. The schemas are in webhook/kinds, so that the sidecar can load this file without them.
 */
export const KIND_NAMES = {
  QuantumKEMKeyPair: { plural: 'quantumkemkeypairs', shortName: 'qkkp', applyOrder: 20 },
  QuantumEncapsulateSecret: { plural: 'quantumencapsulatesecrets', shortName: 'qes', applyOrder: 30 },
  QuantumDecapsulateSecret: { plural: 'quantumdecapsulatesecrets', shortName: 'qds', applyOrder: 40 },
  QuantumDerivedKey: { plural: 'quantumderivedkeys', shortName: 'qdk', applyOrder: 50 },
  QuantumSignatureKeyPair: { plural: 'quantumsignaturekeypairs', shortName: 'qskp', applyOrder: 70 },
  QuantumSignMessage: { plural: 'quantumsignmessages', shortName: 'qsm', applyOrder: 80 },
  QuantumVerifySignature: { plural: 'quantumverifysignatures', shortName: 'qvs', applyOrder: 90 },
  QuantumCertificate: { plural: 'quantumcertificates', shortName: 'qc', applyOrder: 60 },
  QuantumRandomNumber: { plural: 'quantumrandomnumbers', shortName: 'qrn', applyOrder: 10 },
  QuantumSealedSecret: { plural: 'quantumsealedsecrets', shortName: 'qss', applyOrder: 25 },
  QuantumPolicy: { plural: 'quantumpolicies', shortName: 'qp', applyOrder: 0 },
} as const satisfies Record<string, { plural: string; shortName: string; applyOrder: number }>;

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
  /** `force` retires revisions that other resources still need. Users set and remove it. */
  retire: `${PREFIX}retire`,
  /** Present until the follow-up has applied a stored change of revision, template or deletion policy to the Secret. */
  unsettled: `${PREFIX}unsettled`,
} as const;

/** The value of the touch annotation with which a follow-up reports that the Secret is up to date. */
export const TOUCH_AFTER_SYNC = 'settled';

export const LABEL = {
  /** On a Secret of ours: its owner's kind. */
  ownerKind: `${PREFIX}kind`,
  /** On a ciphertext that a Pod published: `publishedTo()` of the key pair. Only the webhook sets it. */
  publishedTo: `${PREFIX}published-to`,
} as const;
