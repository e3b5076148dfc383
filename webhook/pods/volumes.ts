// The volumes that injection adds: the tmpfs for the keys, the Secrets that the sidecar reads, and its API token.
import { POD_REQUEST_AUDIENCE } from '../../shared/api/pod-request.ts';
import { ACCOUNT_FOLDER, KEYS_FOLDER, POD_REQUEST_TOKEN, SECRETS_FOLDER } from '../../shared/pod/layout.ts';
import type { StepRequirements } from './actions/handler.ts';
import type { Volume, VolumeMount } from './pod.ts';

export const KEYS_VOLUME = 'qubessec-keys';
export const ACCOUNT_VOLUME = 'qubessec-account';
/** Numbered, because a Secret's name can be too long for a volume's, and have dots. */
const SECRET_VOLUME = /^qubessec-secret-\d+$/;

const KIB = 1024;
/** Room for two generations of a folder, even with pages of 64 KiB. The limit reserves nothing. */
const KIB_PER_FOLDER = 1024;
const TOKEN_SECONDS = 3600;
/** The least that Kubernetes allows, since this token travels in a request's body, which an audit log may record. */
const POD_REQUEST_TOKEN_SECONDS = 600;
/** Only the sidecar mounts these volumes, and it may run under any UID. */
const ANYONE_READS = 0o444;

function accountVolume(requirements: readonly StepRequirements[]): Volume {
  const forRequests = {
    path: POD_REQUEST_TOKEN,
    audience: POD_REQUEST_AUDIENCE,
    expirationSeconds: POD_REQUEST_TOKEN_SECONDS,
  };
  const sources = [
    { serviceAccountToken: { path: 'token', expirationSeconds: TOKEN_SECONDS } },
    { configMap: { name: 'kube-root-ca.crt', items: [{ key: 'ca.crt', path: 'ca.crt' }] } },
    ...(requirements.some(({ sendsPodRequests }) => sendsPodRequests) ? [{ serviceAccountToken: forRequests }] : []),
  ];
  return { name: ACCOUNT_VOLUME, projected: { defaultMode: ANYONE_READS, sources } };
}

/** Whether a volume is for the sidecar alone. */
export function isPrivateVolume(name: string): boolean {
  return name === ACCOUNT_VOLUME || SECRET_VOLUME.test(name);
}

export function isOurVolume(name: string): boolean {
  return name === KEYS_VOLUME || isPrivateVolume(name);
}

/** The keys to mount of each Secret, or undefined for all of them. A step that needs all of them wins. */
function keysBySecret(requirements: readonly StepRequirements[]): Map<string, readonly string[] | undefined> {
  const secrets = new Map<string, readonly string[] | undefined>();
  for (const { name, keys } of requirements.flatMap(({ secret }) => secret ?? [])) {
    const earlier = secrets.has(name) ? secrets.get(name) : [];
    secrets.set(name, earlier && keys && [...new Set([...earlier, ...keys])]);
  }
  return secrets;
}

/** The volumes that a plan needs, and where the sidecar mounts them. */
export function volumesFor(requirements: readonly StepRequirements[]): {
  volumes: Volume[];
  mounts: VolumeMount[];
} {
  const kib = requirements.reduce((sum, { folderKib = KIB_PER_FOLDER, peersKib = 0 }) => sum + folderKib + peersKib, 0);
  const mebibytes = Math.ceil(kib / KIB);
  const volumes: Volume[] = [{ name: KEYS_VOLUME, emptyDir: { medium: 'Memory', sizeLimit: `${mebibytes}Mi` } }];
  const mounts: VolumeMount[] = [{ name: KEYS_VOLUME, mountPath: KEYS_FOLDER }];

  for (const [secretName, keys] of keysBySecret(requirements)) {
    const name = `qubessec-secret-${volumes.length}`;
    const items = keys && { items: keys.map((key) => ({ key, path: key })) };
    volumes.push({ name, secret: { secretName, defaultMode: ANYONE_READS, ...items } });
    mounts.push({ name, mountPath: `${SECRETS_FOLDER}/${secretName}`, readOnly: true });
  }

  // The API server mounts the Pod's token in every container that has nothing at this path. To keep it out of a sidecar
  // that needs none, the tmpfs is mounted there a second time, which is cheaper for the kubelet than another volume.
  const needsToken = requirements.some(({ usesApi }) => usesApi);
  if (needsToken) volumes.push(accountVolume(requirements));
  mounts.push({ name: needsToken ? ACCOUNT_VOLUME : KEYS_VOLUME, mountPath: ACCOUNT_FOLDER, readOnly: true });
  return { volumes, mounts };
}

/** Only a key pair's Secret is mounted whole. A certificate's private key does not count: the app gets it anyway. */
export function mountsPrivateKey({ name, secret }: Volume): boolean {
  return SECRET_VOLUME.test(name) && !secret?.items;
}
