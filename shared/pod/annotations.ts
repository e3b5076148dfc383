// Every Pod annotation, and the fields of the sidecar's plan that it becomes. The parser, the hint for a misspelt name,
// the reference page and the generated lists of actions all read these tables. Tunnels are in tunnel-annotations.ts.
import type { ResourceKind } from '../api/group.ts';
import { requireAlgorithm } from '../crypto/algorithms.ts';
import { ENCODINGS } from '../formats/key-encoding.ts';
import { CERTIFICATE_FILES } from './layout.ts';
import { MODES, type Ciphertext, type KeyDerivation, type NamespacedName, type SidecarMode } from './plan.ts';
import type { Tunnel } from './tunnel-plan.ts';
import * as values from './values.ts';

export const DEFAULT_KDF = 'HKDF-SHA256';
export const DEFAULT_KEY_LENGTH = 32;
const MIN_KEY_LENGTH = 16;
const MAX_UID = 2 ** 31 - 1;
export const MAX_PEERS = 10_000;
export const DEFAULT_REFRESH_SECONDS = 300;

/** An annotation that asks for a key, and so for a folder. Its name is the action of the step that it becomes. */
export interface ActionRow {
  /** The kind of the resource that the value names, if it names one. */
  readonly kind?: ResourceKind;
  /** The form of the value, as the reference page shows it. */
  readonly form: string;
  /** Parses the value. `name` is the folder's name unless the annotation has a suffix. */
  readonly read: (text: string, namespace: string) => { readonly name: string };
  readonly description: string;
  readonly files: readonly string[];
}

interface ResourceValue {
  readonly kind: ResourceKind;
  readonly form: string;
  readonly read: typeof values.reference;
}

/** For an action that uses only the public side of a resource, which may be in any namespace. */
function publicSideOf(kind: ResourceKind): ResourceValue {
  return { kind, form: `\`[NAMESPACE/]NAME\` of a ${kind}`, read: values.reference };
}

/** For an action that needs a resource's private key or other `content`, which never leaves its namespace. */
function privateSideOf(kind: ResourceKind, content = 'a private key'): ResourceValue {
  return { kind, form: `\`NAME\` of a ${kind}`, read: values.localReference(kind, content) };
}

/** Each action has a file of the same name in webhook/pods/actions/ and in sidecar/actions/. */
export const ACTIONS = {
  encapsulate: {
    ...publicSideOf('QuantumKEMKeyPair'),
    description: 'Encapsulates to the public key and derives a key. Encrypts on the socket.',
    files: ['key', 'ciphertext', 'recipient', 'fingerprint'],
  },
  decapsulate: {
    ...privateSideOf('QuantumKEMKeyPair'),
    description: 'With `ciphertext` or `peers`, decapsulates and derives a key. Decrypts on the socket.',
    files: ['key', 'fingerprint'],
  },
  certificate: {
    ...privateSideOf('QuantumCertificate'),
    description: 'Serves the certificate and its key, and follows renewals.',
    files: CERTIFICATE_FILES,
  },
  trust: {
    ...publicSideOf('QuantumCertificate'),
    description: "Gives the roots to trust for a CA, and no key. In the CA's namespace it follows rotations.",
    files: ['ca.crt'],
  },
  sign: {
    ...privateSideOf('QuantumSignatureKeyPair'),
    description: 'Signs and verifies on the socket.',
    files: ['public_key', 'jwks.json'],
  },
  verify: {
    ...publicSideOf('QuantumSignatureKeyPair'),
    description: 'Verifies on the socket.',
    files: ['public_key', 'jwks.json'],
  },
  identity: {
    ...publicSideOf('QuantumCertificate'),
    description:
      "Makes a key, gets a certificate for the Pod's service account from this identity CA, and renews both.",
    files: CERTIFICATE_FILES,
  },
  secret: {
    ...privateSideOf('QuantumSealedSecret', 'a sealed value'),
    description: "Gets the values that were sealed for the Pod's service account, and follows edits.",
    files: ['ENTRY'],
  },
} satisfies Record<Action, ActionRow>;

/** The plan's fields for a step whose files the sidecar asks the webhook for, with a QuantumPodRequest. */
export interface RefreshFields {
  /** That of the key in the first request. The webhook names another if a rotation has changed it. */
  readonly algorithm: string;
  readonly refreshSeconds: number;
  readonly reloadURL?: string | undefined;
}

/**
 * What the plan tells the sidecar for each action. `source` is the key pair or certificate, and `secret` is the name of
 * its Secret. Running Pods carry these fields, so none may be renamed.
 */
export interface StepFields {
  encapsulate: {
    readonly source: NamespacedName;
    /** PEM. */
    readonly publicKey: string;
    readonly derivation: KeyDerivation;
    readonly publish: boolean;
  };
  decapsulate: {
    readonly source: NamespacedName;
    readonly secret: string;
    readonly derivation: KeyDerivation;
    /** With neither this nor `peers`, the key only decrypts on the socket. */
    readonly ciphertext?: Ciphertext | undefined;
    /** `most` is the value of `max-peers`. */
    readonly peers?: { readonly namespaces: readonly string[]; readonly most: number } | undefined;
  };
  certificate: {
    readonly source: NamespacedName;
    readonly secret: string;
    readonly reloadURL?: string | undefined;
  };
  trust: {
    readonly source: NamespacedName;
    /** Set when the CA is in the Pod's namespace. */
    readonly secret?: string | undefined;
    /** PEM. For a CA in another namespace, its `ca.crt` at admission. */
    readonly roots?: string | undefined;
    readonly reloadURL?: string | undefined;
  };
  sign: {
    readonly source: NamespacedName;
    readonly secret: string;
    /** What policies forbade at admission. A kept revision with such an algorithm verifies nothing. */
    readonly forbiddenAlgorithms?: readonly string[] | undefined;
    readonly reloadURL?: string | undefined;
  };
  verify: {
    readonly source: NamespacedName;
    /** PEM. The key at admission, which stays valid for the Pod's life. */
    readonly publicKey: string;
    /** PEM. The other revisions that the key pair kept at admission. */
    readonly keptKeys?: readonly string[] | undefined;
    /** Set when the key pair has a Secret in the Pod's namespace, from which the sidecar gets later revisions. */
    readonly secret?: string | undefined;
    readonly reloadURL?: string | undefined;
  };
  identity: RefreshFields & {
    readonly source: NamespacedName;
    readonly dnsNames: readonly string[];
  };
  secret: RefreshFields & { readonly source: NamespacedName };
}

export type Action = keyof StepFields;

/** What the plan tells the sidecar of the options for the whole Pod. */
export interface PodFields {
  readonly mode: SidecarMode;
  /** Absent when there are none. Each needs an `identity` step, which a sidecar that knows no tunnels refuses. */
  readonly tunnels?: readonly Tunnel[] | undefined;
  readonly metricsPort?: number | undefined;
}

/** An annotation that adjusts a key, or the Pod's sidecar as a whole. */
export interface OptionRow {
  /** The keys that take the option. Absent when it is for the Pod as a whole. */
  readonly actions?: readonly Action[];
  /** Makes it an error, and not just a warning, to set the option when no key takes it. */
  readonly needsKey?: true;
  /** The form of the value and the default, as the reference page shows them. */
  readonly form: string;
  readonly defaultValue: string;
  readonly description: string;
  readonly read: (text: string, namespace: string) => unknown;
}

const DERIVING_ACTIONS = ['encapsulate', 'decapsulate'] as const;

function choices(words: readonly string[]): string {
  return words.map((word) => `\`${word}\``).join(', ');
}

function chart(value: string): string {
  return `the chart's \`sidecar.${value}\``;
}

function resourceOption(
  resource: string,
  bound: string,
): Omit<OptionRow, 'actions' | 'read'> & { read: typeof values.quantity } {
  return {
    form: 'a quantity',
    defaultValue: chart(`resources.${bound}s.${resource}`),
    description: `The sidecar's ${resource} ${bound}.`,
    read: values.quantity,
  };
}

export const OPTIONS = {
  ciphertext: {
    actions: ['decapsulate'],
    needsKey: true,
    form: '`[NAMESPACE/]NAME[@REVISION]`',
    defaultValue: 'none',
    description: 'The QuantumEncapsulateSecret whose ciphertext to decapsulate: its current one, or a kept revision.',
    read: values.revisionReference,
  },
  publish: {
    actions: ['encapsulate'],
    needsKey: true,
    form: choices(['true', 'false']),
    defaultValue: '`false`',
    description: 'Records the ciphertext in the cluster, for Pods with `peers`.',
    read: values.flag,
  },
  peers: {
    actions: ['decapsulate'],
    needsKey: true,
    form: `${choices(['true', 'false'])}, or up to ${values.MAX_PEER_NAMESPACES} namespaces with commas`,
    defaultValue: '`false`',
    description:
      "Derives a key for each Pod that publishes to the key pair, in the Pod's own namespace or those listed.",
    read: values.peerNamespaces,
  },
  'max-peers': {
    actions: ['decapsulate'],
    form: `1 to ${MAX_PEERS}`,
    defaultValue: chart('maxPeers'),
    description: 'The most peers at one time. Others wait for a place.',
    read: values.wholeNumber(1, MAX_PEERS),
  },
  kdf: {
    actions: DERIVING_ACTIONS,
    form: choices(['HKDF-SHA256', 'HKDF-SHA384', 'HKDF-SHA512']),
    defaultValue: `\`${DEFAULT_KDF}\``,
    description: 'The key derivation function.',
    read: (text: string) => requireAlgorithm(text, 'kdf'),
  },
  'key-length': {
    actions: DERIVING_ACTIONS,
    form: `bytes, from ${MIN_KEY_LENGTH} to 255 times the length of the hash`,
    defaultValue: `\`${DEFAULT_KEY_LENGTH}\``,
    description: 'The length of the derived key.',
    read: values.wholeNumber(MIN_KEY_LENGTH, requireAlgorithm('HKDF-SHA512', 'kdf').maxLength),
  },
  salt: {
    actions: DERIVING_ACTIONS,
    form: `hex, up to ${values.MAX_HEX_BYTES} bytes`,
    defaultValue: 'empty',
    description: "The derivation's salt.",
    read: values.hex,
  },
  info: {
    actions: DERIVING_ACTIONS,
    form: `hex, up to ${values.MAX_HEX_BYTES} bytes`,
    defaultValue: 'empty',
    description: "The derivation's context. Keys that differ in it are unrelated.",
    read: values.hex,
  },
  encoding: {
    actions: DERIVING_ACTIONS,
    form: choices(ENCODINGS),
    defaultValue: chart('encoding'),
    description: 'The form of the file `key`.',
    read: values.oneOf(ENCODINGS),
  },
  'dns-names': {
    actions: ['identity'],
    needsKey: true,
    form: `up to ${values.MAX_DNS_NAMES} of \`NAME\`, \`NAME.NAMESPACE.svc\` or \`NAME.NAMESPACE.svc.CLUSTER_DOMAIN\`, with commas`,
    defaultValue: 'none',
    description: "Names of Services in the Pod's namespace, for the certificate. `NAME` means `NAME.NAMESPACE.svc`.",
    read: values.dnsNames,
  },
  refresh: {
    actions: ['identity', 'secret'],
    form: 'a duration from `1s` to `24h`',
    defaultValue: `\`${DEFAULT_REFRESH_SECONDS / 60}m\``,
    description: 'The longest that the sidecar waits before it asks the webhook whether anything has changed.',
    read: values.refreshSeconds,
  },
  'file-mode': {
    actions: ['encapsulate', 'decapsulate', 'certificate', 'trust', 'sign', 'verify', 'identity', 'secret'],
    form: 'octal, such as `"0440"`',
    defaultValue: chart('fileMode'),
    description: 'The mode of the files. The socket is open to whoever can read every key.',
    read: values.fileMode,
  },
  'reload-url': {
    actions: ['certificate', 'trust', 'sign', 'verify', 'identity', 'secret'],
    form: 'an `http://` URL on localhost',
    defaultValue: 'none',
    description: 'Gets a POST after a renewal, a rotation or an edit has changed the files.',
    read: values.loopbackUrl,
  },
  'mount-path': {
    form: 'an absolute path',
    defaultValue: chart('mountPath'),
    description: 'Where the containers find the folders and the socket. They get it in `QUBESSEC_DIR`.',
    read: values.mountPath,
  },
  containers: {
    form: 'names with commas',
    defaultValue: 'all',
    description: 'The containers and init containers that get the keys.',
    read: values.names,
  },
  'run-as-user': {
    form: 'a UID other than 0',
    defaultValue: "the app's `runAsUser`, if `file-mode` shuts others out",
    description: 'The user that the sidecar runs as, and so the owner of the files.',
    read: values.wholeNumber(1, MAX_UID),
  },
  'start-after': {
    form: 'the name of an init container',
    defaultValue: "a service mesh's proxy, if the sidecar needs the API",
    description: 'The sidecar starts after this one. Init containers up to it start without the keys.',
    read: (text: string): string => text,
  },
  mode: {
    form: choices(MODES),
    defaultValue: chart('mode'),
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
export type AnnotationOptions = {
  readonly [Name in OptionName]?: {
    readonly field: string;
    readonly value: ReturnType<(typeof OPTIONS)[Name]['read']>;
  };
};

/** The names of the options that an action takes. */
export type OptionNameOf<Name extends Action> = {
  [One in OptionName]: (typeof OPTIONS)[One] extends { actions: readonly (infer Taker)[] }
    ? Name extends Taker
      ? One
      : never
    : never;
}[OptionName];

/** The names of the options for the whole Pod. */
export type PodOptionName = Exclude<OptionName, OptionNameOf<Action>>;

export function isAction(name: string): name is Action {
  return Object.hasOwn(ACTIONS, name);
}

export function isOption(name: string): name is OptionName {
  return Object.hasOwn(OPTIONS, name);
}
