import { posix } from 'node:path';
import type { Resource } from '../shared/api/status.ts';
import { type KubeObject, type User, serviceAccount } from '../shared/kubernetes/objects.ts';
import type { DecapsulateStep, EncapsulateStep, Plan, Reference, Step } from '../shared/pod/plan.ts';
import { decapsulatedFiles, encapsulatedFiles } from './derived-files.ts';
import type { PodIdentity } from './runtime.ts';
import { privateKeyRing } from './key-ring.ts';
import { peerFiles, peerOf, peersFolder, publicationOf } from './peers/publication.ts';
import type { MountedSecret } from './secret.ts';
import { servedFiles } from './synced-files.ts';
import type { FolderFiles } from './volume.ts';

/** What stands in for the kubelet and the API server. */
export interface OfflineRuntime {
  readonly pod: PodIdentity;
  /** The entries of a Secret in the Pod's namespace. */
  readonly secret: (name: string) => FolderFiles;
  /** What an earlier run of the same plan gave, by path. Its derived keys stay. */
  readonly earlier: ReadonlyMap<string, Uint8Array>;
  /** Creates or replaces a QuantumEncapsulateSecret as the Pod's service account. */
  readonly publish: (publication: KubeObject, account: User) => Promise<void>;
  /** The resources in a namespace that were published to a key pair. */
  readonly published: (namespace: string, keyPair: Reference) => readonly Resource[];
}

function secretsOf({ secret }: OfflineRuntime): (name: string) => MountedSecret {
  return (name) => ({
    name,
    version: () => '',
    read: () =>
      Object.fromEntries(Object.entries(secret(name)).map(([entry, bytes]) => [entry, Uint8Array.from(bytes)])),
  });
}

function under(folder: string, files: FolderFiles): [string, Uint8Array][] {
  return Object.entries(files).map(([name, bytes]) => [`${folder}/${name}`, bytes]);
}

/** The files directly in a step's folder, if an earlier run made its key. */
function earlierFiles({ folder }: Step, { earlier }: OfflineRuntime): FolderFiles | undefined {
  if (!earlier.has(`${folder}/key`)) return undefined;
  const own = [...earlier].filter(([path]) => posix.dirname(path) === folder);
  return Object.fromEntries(own.map(([path, bytes]) => [posix.basename(path), bytes]));
}

async function encapsulateOnce(step: EncapsulateStep, plan: Plan, surroundings: OfflineRuntime): Promise<FolderFiles> {
  const { pod } = surroundings;
  const account = serviceAccount(plan.namespace, plan.serviceAccount);
  const files =
    earlierFiles(step, surroundings) ??
    (await encapsulatedFiles(step, { userName: account.username, podUID: pod.uid }));
  if (step.publish && files.ciphertext) {
    await surroundings.publish(await publicationOf(step, files.ciphertext, plan.namespace, pod), account);
  }
  return files;
}

async function decapsulateOnce(step: DecapsulateStep, surroundings: OfflineRuntime): Promise<[string, Uint8Array][]> {
  const { ciphertext, peers, source } = step;
  const ring = privateKeyRing(secretsOf(surroundings)(step.secret));
  try {
    const own = ciphertext && (earlierFiles(step, surroundings) ?? (await decapsulatedFiles(step, ciphertext, ring)));
    const files = under(step.folder, own ?? {});
    const published = peers?.namespaces.flatMap((namespace) => surroundings.published(namespace, source)) ?? [];
    for (const peer of published.flatMap((resource) => peerOf(resource) ?? []).slice(0, peers?.most)) {
      files.push(...under(`${peersFolder(step)}/${peer.path}`, await peerFiles(step, peer, ring)));
    }
    return files;
  } finally {
    ring.close();
  }
}

/** Does what a Pod's sidecar would do at its start, and gives the files that the app would find, by path. */
export async function runOnce(plan: Plan, surroundings: OfflineRuntime): Promise<Map<string, Uint8Array>> {
  const files: [string, Uint8Array][] = [];
  for (const step of plan.steps) {
    if (step.action === 'decapsulate') files.push(...(await decapsulateOnce(step, surroundings)));
    else if (step.action === 'encapsulate')
      files.push(...under(step.folder, await encapsulateOnce(step, plan, surroundings)));
    else files.push(...under(step.folder, await servedFiles(step, secretsOf(surroundings))));
  }
  return new Map(files);
}
