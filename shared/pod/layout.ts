// Where things are inside the sidecar's container. A sidecar must work with the next version's webhook, so none of
// these values may change.

export const SIDECAR_NAME = 'qubessec-sidecar';

/** The tmpfs that the app sees, read-only, under its mount path. */
export const KEYS_FOLDER = '/qubessec/keys';
/** Holds one folder for each projected Secret, under the Secret's name. */
export const SECRETS_FOLDER = '/qubessec/secrets';
/** Where Kubernetes clients look for their token, and where the API server mounts one unless the path is taken. */
export const ACCOUNT_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';
/** The file in that folder with the token that a QuantumPodRequest carries. */
export const POD_REQUEST_TOKEN = 'pod-request-token';
export const WAIT_SCRIPT = '/app/wait-for-keys.sh';
/** In the tmpfs. The sidecar writes it, as an env file that sets this variable, once the app may start. */
export const READY_FILE = '.state/ready';
export const READY_ENV = 'QUBESSEC_READY';

export const SOCKET_NAME = 'api.sock';
/** The keys of a certificate's Secret that become files. */
export const CERTIFICATE_FILES = ['tls.crt', 'tls.key', 'ca.crt'];

/** The sidecar's environment variables. */
export const ENV = {
  plan: 'QUBESSEC_PLAN',
  podUID: 'QUBESSEC_POD_UID',
  podName: 'QUBESSEC_POD_NAME',
} as const;
