// How a connection can end, and the cause and remedy of each failure.
import { PREFIX } from '../../shared/api/group.ts';

/** The values of the metric's label `outcome`. Dashboards depend on them, so never rename one. */
export const OUTCOMES = [
  'completed',
  'reset',
  'max_age',
  'no_handshake',
  'handshake_failed',
  'handshake_timeout',
  'untrusted',
  'not_allowed',
  'unreachable',
  'over_limit',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Failure {
  readonly outcome: Outcome;
  /** The cause and the remedy, in which "it" is the peer. Absent when the end is ordinary, and not worth a log line. */
  readonly message?: string;
}

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : 'EOF';
}

/** `code` is OpenSSL's reason for refusing a certificate. */
export function untrusted(code: string): Failure {
  const causes: Record<string, string> = {
    // Node's code for a client without a certificate.
    UNABLE_TO_GET_ISSUER_CERT: `It showed no ML-DSA certificate. Give it one with ${PREFIX}identity.`,
    CERT_HAS_EXPIRED: "Its certificate has expired. See in its sidecar's log why it was not renewed.",
    CERT_NOT_YET_VALID: "Its certificate is not valid yet. Check the nodes' clocks.",
  };
  const otherwise = `Its certificate is not from this Pod's identity CA (${code}). Give both Pods the same ${PREFIX}identity.`;
  return { outcome: 'untrusted', message: causes[code] ?? otherwise };
}

const NOT_TLS = `It does not speak TLS. The client needs ${PREFIX}connect, aimed at the first port of the server's ${PREFIX}accept.`;

/** OpenSSL's error codes, with what each means for a tunnel. */
const HANDSHAKE_CAUSES: readonly (readonly [RegExp, string])[] = [
  [
    /WRONG_VERSION_NUMBER|HTTP_REQUEST|PROXY_REQUEST|PACKET_LENGTH_TOO_LONG|RECORD_LAYER_FAILURE|UNKNOWN_PROTOCOL/,
    NOT_TLS,
  ],
  [/UNSUPPORTED_PROTOCOL|VERSION_TOO_LOW|PROTOCOL_VERSION/, 'It does not offer TLS 1.3. Turn that on.'],
  [
    /NO_SUITABLE_KEY_SHARE|NO_SHARED_GROUPS|NO_SUITABLE_GROUPS/,
    'It offers no post-quantum key exchange that is strong enough. It needs X25519MLKEM768, or with ML-DSA-87 SecP384r1MLKEM1024 or MLKEM1024.',
  ],
  [/SIGNATURE_ALGORITHM|SIGALGS/, `It does not support ML-DSA. Put it behind a tunnel of its own.`],
  [/ALERT/, "It refused the handshake. It needs post-quantum TLS 1.3, and must trust this Pod's CA. See its log."],
];

export function handshakeFailure(error: unknown): Failure {
  const code = codeOf(error);
  const cause = HANDSHAKE_CAUSES.find(([pattern]) => pattern.test(code))?.[1];
  const otherwise = 'It broke off the handshake. Check that it is the other end of a tunnel, and see its log.';
  return { outcome: 'handshake_failed', message: `${cause ?? otherwise} (${code})` };
}

export function handshakeTimeout(ms: number): Failure {
  const message = `It did not finish the TLS handshake in ${ms / 1000} s. Check that it is the other end of a tunnel, and that neither sidecar is short of CPU (${PREFIX}cpu-limit).`;
  return { outcome: 'handshake_timeout', message };
}

export function overLimit(limit: number): Failure {
  const message = `This Pod's tunnels are at their limit of ${limit} connections. Raise ${PREFIX}memory-limit, which sets it.`;
  return { outcome: 'over_limit', message };
}

export function serverUnreachable(code: string): Failure {
  const causes: Record<string, string> = {
    ENOTFOUND: `Its name does not resolve. Check the host in ${PREFIX}connect.`,
    EAI_AGAIN: 'Its name could not be looked up. Check that this Pod can reach DNS.',
    ECONNREFUSED: `Nothing listens there. Check that this is a port of the Service, that it has ready Pods, and that its targetPort is the first port of their ${PREFIX}accept.`,
  };
  const otherwise = 'It cannot be reached. Check the address, and that no NetworkPolicy blocks the port.';
  return { outcome: 'unreachable', message: `${causes[code] ?? otherwise} (${code})` };
}

export function appUnreachable(port: number, code: string): Failure {
  const message = `It is allowed, but the app does not answer on localhost:${port}. Check that the app is running, and listens on the second port of ${PREFIX}accept. (${code})`;
  return { outcome: 'unreachable', message };
}

/** In TLS 1.3 a client has finished its handshake before the server looks at its certificate, and is told no reason. */
export const RESET_BY_SERVER: Failure = {
  outcome: 'reset',
  message: `It reset the connection without an answer. Its ${PREFIX}allow may not list this Pod, or its app may be down. Its sidecar's log says which.`,
};

export function ownCertificateExpired(notAfter: Date): Failure {
  const message = `This Pod's own certificate expired at ${notAfter.toISOString()}. See earlier in this log why it was not renewed.`;
  return { outcome: 'untrusted', message };
}
