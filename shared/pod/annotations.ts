// The one table of Pod annotations. The parser, the hint for a misspelt name and the reference page all read it.
import type { ResourceKind } from '../api/group.ts';
import { requireAlgorithm } from '../crypto/algorithms.ts';
import { CERTIFICATE_FILES } from './layout.ts';
import { type Action, ENCODINGS, MODES } from './plan.ts';
import * as values from './values.ts';

export const DEFAULT_KDF = 'HKDF-SHA256';
export const DEFAULT_KEY_LENGTH = 32;
const MIN_KEY_LENGTH = 16;
export const MAX_PEERS = 10_000;

/** An annotation that asks for a key, and so for a folder. */
export interface ActionRow {
  readonly kind: ResourceKind;
  /** Whether the sidecar needs the resource's private key, which keeps the resource to the Pod's own namespace. */
  readonly isPrivate: boolean;
  readonly description: string;
  readonly files: readonly string[];
}

export const ACTIONS: Readonly<Record<Action, ActionRow>> = {
  encapsulate: {
    kind: 'QuantumKEMKeyPair',
    isPrivate: false,
    description: 'Encapsulates to the public key and derives a key. Encrypts on the socket.',
    files: ['key', 'ciphertext', 'recipient', 'fingerprint'],
  },
  decapsulate: {
    kind: 'QuantumKEMKeyPair',
    isPrivate: true,
    description: 'With `ciphertext` or `peers`, decapsulates and derives a key. Decrypts on the socket.',
    files: ['key', 'fingerprint'],
  },
  certificate: {
    kind: 'QuantumCertificate',
    isPrivate: true,
    description: 'Serves the certificate and its key, and follows renewals.',
    files: CERTIFICATE_FILES,
  },
  sign: {
    kind: 'QuantumSignatureKeyPair',
    isPrivate: true,
    description: 'Signs and verifies on the socket.',
    files: ['public_key', 'jwks.json'],
  },
  verify: {
    kind: 'QuantumSignatureKeyPair',
    isPrivate: false,
    description: 'Verifies on the socket.',
    files: ['public_key', 'jwks.json'],
  },
};

export interface OptionRow {
  /** The keys that take the option. Absent when it is for the Pod as a whole. */
  readonly actions?: readonly Action[];
  /** Set when the option asks for work, so that it is an error if no key takes it. */
  readonly needsKey?: true;
  /** The form of the value and the default, as the reference page shows them. */
  readonly form: string;
  readonly fallback: string;
  readonly description: string;
  readonly read: (text: string, namespace: string) => unknown;
}

const DERIVING = ['encapsulate', 'decapsulate'] as const;

function choices(words: readonly string[]): string {
  return words.map((word) => `\`${word}\``).join(', ');
}

function chart(value: string): string {
  return `the chart's \`sidecar.${value}\``;
}

function resourceOption(resource: string, bound: string): OptionRow & { read: typeof values.quantity } {
  return {
    form: 'a quantity',
    fallback: chart(`resources.${bound}s.${resource}`),
    description: `The sidecar's ${resource} ${bound}.`,
    read: values.quantity,
  };
}

export const OPTIONS = {
  ciphertext: {
    actions: ['decapsulate'],
    needsKey: true,
    form: '`[NAMESPACE/]NAME`',
    fallback: 'none',
    description: 'The QuantumEncapsulateSecret whose ciphertext to decapsulate.',
    read: values.reference,
  },
  publish: {
    actions: ['encapsulate'],
    needsKey: true,
    form: choices(['true', 'false']),
    fallback: '`false`',
    description: 'Records the ciphertext in the cluster, for Pods with `peers`.',
    read: values.flag,
  },
  peers: {
    actions: ['decapsulate'],
    needsKey: true,
    form: `${choices(['true', 'false'])}, or up to ${values.MAX_PEER_NAMESPACES} namespaces with commas`,
    fallback: '`false`',
    description:
      "Derives a key for each Pod that publishes to the key pair, in the Pod's own namespace or those listed.",
    read: values.peerNamespaces,
  },
  'max-peers': {
    actions: ['decapsulate'],
    form: `1 to ${MAX_PEERS}`,
    fallback: chart('maxPeers'),
    description: 'The most peers at one time. Others wait for a place.',
    read: values.wholeNumber(1, MAX_PEERS),
  },
  kdf: {
    actions: DERIVING,
    form: choices(['HKDF-SHA256', 'HKDF-SHA384', 'HKDF-SHA512']),
    fallback: `\`${DEFAULT_KDF}\``,
    description: 'The key derivation function.',
    read: (text: string) => requireAlgorithm(text, 'kdf'),
  },
  'key-length': {
    actions: DERIVING,
    form: `bytes, from ${MIN_KEY_LENGTH} to 255 times the length of the hash`,
    fallback: `\`${DEFAULT_KEY_LENGTH}\``,
    description: 'The length of the derived key.',
    read: values.wholeNumber(MIN_KEY_LENGTH, requireAlgorithm('HKDF-SHA512', 'kdf').maxLength),
  },
  salt: {
    actions: DERIVING,
    form: `hex, up to ${values.MAX_HEX_BYTES} bytes`,
    fallback: 'empty',
    description: "The derivation's salt.",
    read: values.hex,
  },
  info: {
    actions: DERIVING,
    form: `hex, up to ${values.MAX_HEX_BYTES} bytes`,
    fallback: 'empty',
    description: "The derivation's context. Keys that differ in it are unrelated.",
    read: values.hex,
  },
  encoding: {
    actions: DERIVING,
    form: choices(ENCODINGS),
    fallback: chart('encoding'),
    description: 'The form of the file `key`.',
    read: values.oneOf(ENCODINGS),
  },
  'file-mode': {
    actions: ['encapsulate', 'decapsulate', 'certificate', 'sign', 'verify'],
    form: 'octal, such as `"0440"`',
    fallback: chart('fileMode'),
    description: 'The mode of the files. The socket is open to whoever can read every key.',
    read: values.fileMode,
  },
  'reload-url': {
    actions: ['certificate', 'sign', 'verify'],
    form: 'an `http://` URL on localhost',
    fallback: 'none',
    description: 'Gets a POST after a renewal or a rotation has changed the files.',
    read: values.loopbackUrl,
  },
  'mount-path': {
    form: 'an absolute path',
    fallback: chart('mountPath'),
    description: 'Where the containers find the folders and the socket. They get it in `QUBESSEC_DIR`.',
    read: values.mountPath,
  },
  containers: {
    form: 'names with commas',
    fallback: 'all',
    description: 'The containers and init containers that get the keys.',
    read: values.names,
  },
  mode: {
    form: choices(MODES),
    fallback: chart('mode'),
    description: 'With `init` the files are written once and nothing stays running: no socket, peers or renewals.',
    read: values.oneOf(MODES),
  },
  'cpu-request': resourceOption('cpu', 'request'),
  'cpu-limit': resourceOption('cpu', 'limit'),
  'memory-request': resourceOption('memory', 'request'),
  'memory-limit': resourceOption('memory', 'limit'),
} as const satisfies Record<string, OptionRow>;

export type OptionName = keyof typeof OPTIONS;

/** The options that were given, each with the field that gave it. */
export type Options = {
  readonly [Name in OptionName]?: {
    readonly field: string;
    readonly value: ReturnType<(typeof OPTIONS)[Name]['read']>;
  };
};

export function isAction(name: string): name is Action {
  return Object.hasOwn(ACTIONS, name);
}

export function isOption(name: string): name is OptionName {
  return Object.hasOwn(OPTIONS, name);
}
