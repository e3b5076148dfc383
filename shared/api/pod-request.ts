/*
 * The QuantumPodRequest: how a sidecar asks the webhook for an identity or for sealed values. It is sent as a dry-run
 * create and the answer comes back in its status, so nothing is stored. Running Pods send this format to later
 * webhooks, so no field may be renamed.
 */
import { fromText } from '../bytes.ts';
import { GROUP } from './group.ts';

export const POD_REQUEST_KIND = 'QuantumPodRequest';
export const POD_REQUEST_PLURAL = 'quantumpodrequests';

/** Changes only for a request that an earlier webhook must refuse. */
export const POD_REQUEST_VERSION = 1;

/** The audience of the token in a request. The API server does not take such a token as a credential. */
export const POD_REQUEST_AUDIENCE = `${GROUP}/pod-request`;

/** What is asked for: exactly one of the two. */
export interface PodRequestTarget {
  readonly identity?: {
    readonly caRef: { readonly namespace: string; readonly name: string };
    readonly dnsNames: readonly string[];
  };
  readonly sealedSecret?: { readonly name: string };
}

export interface PodRequestSpec extends PodRequestTarget {
  readonly version: number;
  /** PEM. The key to certify, or the one-time KEM key to encrypt the values to. */
  readonly publicKey: string;
  /** That of the answer that the Pod already has. */
  readonly etag?: string | undefined;
}

export interface IssuedIdentity {
  /** PEM, for `tls.crt`. */
  readonly certificate: string;
  /** PEM, for `ca.crt`. */
  readonly roots: string;
  /** Relative, so that renewal does not depend on the node's clock agreeing with the webhook's. */
  readonly expiresInSeconds: number;
}

/** `ciphertext` is base64 of an HPKE message to the request's public key. */
export interface EncryptedValue {
  readonly key: string;
  readonly ciphertext: string;
}

export interface PodRequestStatus {
  /** After `WrongAlgorithm` the sidecar asks again with a key of `algorithm`, which a rotation has changed. */
  readonly result: 'Issued' | 'Unchanged' | 'WrongAlgorithm';
  readonly algorithm: string;
  /** Changes whenever a new answer would differ in more than its key and dates. It is made of public data only. */
  readonly etag: string;
  readonly identity?: IssuedIdentity;
  readonly values?: readonly EncryptedValue[];
}

/** The HPKE options that tie an encrypted value to its name. */
export function valueBinding(namespace: string, name: string, key: string): { info: Uint8Array; aad: Uint8Array } {
  return { info: fromText(`${GROUP}/v1 pod request`), aad: fromText(`${namespace}/${name}/${key}`) };
}
