// Runs a plan without a Pod, for `qubessec run`: the same steps as in run.ts, with the files kept in memory.
import { posix } from 'node:path';
import type { Resource } from '../shared/api/status.ts';
import { fromText, toText } from '../shared/bytes.ts';
import { serviceAccount, type KubeObject, type User } from '../shared/kubernetes/objects.ts';
import type { Action } from '../shared/pod/annotations.ts';
import type { NamespacedName, Plan } from '../shared/pod/plan.ts';
import { RUNNERS } from './actions/all.generated.ts';
import type { StepContext, StepRunner } from './actions/runner.ts';
import { withPrivateKeys } from './key-ring.ts';
import { peerFiles, peerOf, peersFolder, publicationOf } from './peers/publication.ts';
import { exchange, parseState, stateFile, type SendRequest } from './requests/exchange.ts';
import type { PodIdentity } from './runtime.ts';
import type { MountedSecret } from './secret.ts';
import type { FolderFiles } from './volume.ts';

/** What stands in for the kubelet and the API server. */
export interface OfflineRuntime {
  readonly pod: PodIdentity;
  /** The data of a Secret in the Pod's namespace. */
  readonly secret: (name: string) => FolderFiles;
  /** What an earlier run of the same plan gave, by path. Its derived keys stay. */
  readonly earlier: ReadonlyMap<string, Uint8Array>;
  /** Creates or replaces a QuantumEncapsulateSecret as the Pod's service account. */
  readonly publish: (publication: KubeObject, account: User) => Promise<void>;
  /** Sends a QuantumPodRequest as the Pod. */
  readonly send: SendRequest;
  readonly now: () => Date;
  /** The resources in a namespace that were published to a key pair. */
  readonly published: (namespace: string, keyPair: NamespacedName) => readonly Resource[];
}

/** The files that an earlier run left directly in a folder. */
function earlierFiles(folder: string, { earlier }: OfflineRuntime): FolderFiles {
  const own = [...earlier].filter(([path]) => posix.dirname(path) === folder);
  return Object.fromEntries(own.map(([path, bytes]) => [posix.basename(path), bytes]));
}

function offlineContext(plan: Plan, offline: OfflineRuntime, output: Map<string, Uint8Array>): StepContext {
  const { pod } = offline;
  const write = (folder: string, files: FolderFiles): void => {
    for (const [name, bytes] of Object.entries(files)) output.set(`${folder}/${name}`, bytes);
  };
  const secret = (name: string): MountedSecret => ({
    name,
    version: () => '',
    read: () =>
      Object.fromEntries(Object.entries(offline.secret(name)).map(([key, bytes]) => [key, Uint8Array.from(bytes)])),
  });
  return {
    plan,
    pod,
    secret,
    runtime: undefined,
    async writeOnce({ folder }, makeFiles) {
      const earlier = earlierFiles(folder, offline);
      write(folder, earlier.key ? earlier : await makeFiles());
    },
    keepInSync: async ({ folder }, readFiles) => write(folder, await readFiles()),
    async keepRefreshed(request) {
      const { folder } = request.step;
      const earlier = earlierFiles(folder, offline);
      // The same place as on a Pod's tmpfs.
      const statePath = `.state/${stateFile(request)}`;
      const recorded = parseState(toText(offline.earlier.get(statePath) ?? new Uint8Array()));
      // Unlike a Pod's tmpfs, this folder is open to the user, who may have deleted a file.
      const state = recorded?.files.every((name) => Object.hasOwn(earlier, name)) ? recorded : undefined;
      const answer = (await exchange(request, state, offline)) ?? { files: earlier, state };
      write(folder, answer.files);
      output.set(statePath, fromText(JSON.stringify(answer.state)));
    },
    // There is no socket here.
    checkPrivateKey: () => Promise.resolve(),
    async publish(step) {
      const ciphertext = output.get(`${step.folder}/ciphertext`);
      if (!ciphertext) return;
      const publication = await publicationOf(step, ciphertext, plan.namespace, pod);
      await offline.publish(publication, serviceAccount(plan.namespace, plan.serviceAccount));
    },
    async addPeers(step, { namespaces, most }) {
      const published = namespaces.flatMap((namespace) => offline.published(namespace, step.source));
      const peers = published.flatMap((resource) => peerOf(resource) ?? []).slice(0, most);
      await withPrivateKeys(secret(step.secret), async (ring) => {
        for (const peer of peers) write(`${peersFolder(step)}/${peer.path}`, await peerFiles(step, peer, ring));
      });
    },
  };
}

/** Does what a Pod's sidecar would do at its start, and gives the files that the app would find, by path. */
export async function runOnce(plan: Plan, offline: OfflineRuntime): Promise<Map<string, Uint8Array>> {
  const output = new Map<string, Uint8Array>();
  const context = offlineContext(plan, offline, output);
  for (const step of plan.steps) {
    const runner: StepRunner<Action> = RUNNERS[step.action];
    await runner.run(step, context);
  }
  return output;
}
