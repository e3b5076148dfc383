import { ACCOUNT_FOLDER, CERTIFICATE_FILES, KEYS_FOLDER, SECRETS_FOLDER } from '../../shared/pod/layout.ts';
import { type Plan, type Step, usesApi } from '../../shared/pod/plan.ts';
import type { Mount, Volume } from './pod.ts';

export const KEYS_VOLUME = 'qubessec-keys';
const ACCOUNT_VOLUME = 'qubessec-account';
/** Numbered, because a Secret's name can be too long for a volume's, and have dots. */
const SECRET_VOLUME = /^qubessec-secret-\d+$/;

const KIB = 1024;
/** Room for two generations of a folder, even with pages of 64 KiB. The limit reserves nothing. */
const KIB_PER_FOLDER = 1024;
/** A page for each of a peer's files. */
const KIB_PER_PEER = 16;
const TOKEN_SECONDS = 3600;
/** Only the sidecar mounts these volumes, and it may run under any UID. */
const ANYONE_READS = 0o444;

/** The entries that a step needs. The others need the whole Secret, where revisions come and go. */
const ENTRIES: Partial<Record<Step['action'], readonly string[]>> = {
  certificate: CERTIFICATE_FILES,
  verify: ['public_key'],
};

const accountVolume: Volume = {
  name: ACCOUNT_VOLUME,
  projected: {
    defaultMode: ANYONE_READS,
    sources: [
      { serviceAccountToken: { path: 'token', expirationSeconds: TOKEN_SECONDS } },
      { configMap: { name: 'kube-root-ca.crt', items: [{ key: 'ca.crt', path: 'ca.crt' }] } },
    ],
  },
};

/** Whether a volume is for the sidecar alone. */
export function isPrivateVolume(name: string): boolean {
  return name === ACCOUNT_VOLUME || SECRET_VOLUME.test(name);
}

export function isOurVolume(name: string): boolean {
  return name === KEYS_VOLUME || isPrivateVolume(name);
}

/** What a step's peers take of the tmpfs when every place is taken. */
export function kibOfPeers(step: Step): number {
  if (step.action !== 'decapsulate' || !step.peers) return 0;
  // Hex, the longest encoding, takes two bytes for one.
  return step.peers.most * (KIB_PER_PEER + Math.ceil((2 * step.derivation.length) / KIB));
}

function entriesBySecret(steps: readonly Step[]): Map<string, readonly string[] | undefined> {
  const secrets = new Map<string, readonly string[] | undefined>();
  for (const step of steps) {
    if (step.action === 'encapsulate' || !step.secret) continue;
    const isWhole = secrets.has(step.secret) && !secrets.get(step.secret);
    if (!isWhole) secrets.set(step.secret, ENTRIES[step.action]);
  }
  return secrets;
}

/** The volumes that a plan needs, and where the sidecar mounts them. */
export function volumesFor({ steps }: Plan): { volumes: Volume[]; mounts: Mount[] } {
  const mebibytes = Math.ceil(steps.reduce((sum, step) => sum + KIB_PER_FOLDER + kibOfPeers(step), 0) / KIB);
  const volumes: Volume[] = [{ name: KEYS_VOLUME, emptyDir: { medium: 'Memory', sizeLimit: `${mebibytes}Mi` } }];
  const mounts: Mount[] = [{ name: KEYS_VOLUME, mountPath: KEYS_FOLDER }];

  for (const [secretName, entries] of entriesBySecret(steps)) {
    const name = `qubessec-secret-${volumes.length}`;
    const items = entries && { items: entries.map((key) => ({ key, path: key })) };
    volumes.push({ name, secret: { secretName, defaultMode: ANYONE_READS, ...items } });
    mounts.push({ name, mountPath: `${SECRETS_FOLDER}/${secretName}`, readOnly: true });
  }

  // The API server gives the Pod's token to every container that has nothing at this path. So a sidecar that needs no
  // token gets the volume that it has anyway there, which costs the kubelet no further set-up.
  const needsToken = steps.some(usesApi);
  if (needsToken) volumes.push(accountVolume);
  mounts.push({ name: needsToken ? ACCOUNT_VOLUME : KEYS_VOLUME, mountPath: ACCOUNT_FOLDER, readOnly: true });
  return { volumes, mounts };
}

/** Only a key pair's Secret is projected whole. A certificate's key is no secret from the app. */
export function projectsPrivateKey({ name, secret }: Volume): boolean {
  return SECRET_VOLUME.test(name) && !secret?.items;
}
