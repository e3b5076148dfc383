import type { Resource } from '../../shared/api/status.ts';
import { fromText, wipe } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { collectionKey } from '../../shared/kubernetes/list-watch.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Runtime } from '../runtime.ts';
import { type PrivateKeyRing, privateKeyRing } from '../key-ring.ts';
import { type Peer, peerFiles, peerOf, peersFolder } from './publication.ts';

/** Which publication a peer's folder came from. It is kept in a state file, so that a restart changes no key. */
interface Origin {
  /** `NAMESPACE/NAME`. */
  readonly resource: string;
  readonly created: string;
  readonly resourceVersion: string;
  /** The digest of the ciphertext. */
  readonly digest: string;
}

/** Why a publication got no folder, for reasons that can go away. */
export type SkipReason = 'full' | 'decapsulation-failed' | 'superseded';

function originOf(resource: Resource, peer: Peer): Origin {
  const { creationTimestamp: created = '', resourceVersion = '' } = resource.metadata;
  return {
    resource: collectionKey(resource),
    created,
    resourceVersion,
    digest: digestOf(fromText(peer.ciphertext.value)),
  };
}

/** A StatefulSet reuses Pod names, and the old Pod's publication may still exist when the new Pod's arrives. */
function isOlder(origin: Origin, held: Origin): boolean {
  if (origin.resource === held.resource) return false;
  // Timestamps count whole seconds. Versions of one kind rise with every write.
  if (origin.created !== held.created) return origin.created < held.created;
  return Number(origin.resourceVersion) < Number(held.resourceVersion);
}

/** The folders under `peers` of one step. Calls must not overlap. */
export class PeerFolders {
  /** How many peers have lost their folder because their publication went. */
  removedCount = 0;
  readonly #step: Step<'decapsulate'>;
  readonly #maxPeers: number;
  readonly #runtime: Runtime;
  readonly #ring: PrivateKeyRing;
  /** By `NAMESPACE/POD`. */
  readonly #held = new Map<string, Origin>();

  constructor(step: Step<'decapsulate'>, maxPeers: number, runtime: Runtime) {
    this.#step = step;
    this.#maxPeers = maxPeers;
    this.#runtime = runtime;
    this.#ring = privateKeyRing(runtime.secret(step.secret));
    this.#resume();
  }

  get isFull(): boolean {
    return this.#held.size >= this.#maxPeers;
  }

  async put(resource: Resource): Promise<SkipReason | undefined> {
    const peer = peerOf(resource);
    if (!peer) {
      this.drop((name) => name === collectionKey(resource));
      return undefined;
    }
    const origin = originOf(resource, peer);
    const held = this.#held.get(peer.path);
    if (!held && this.isFull) return 'full';
    if (held && isOlder(origin, held)) return 'superseded';
    if (held?.resource === origin.resource && held.digest === origin.digest) return undefined;
    try {
      await this.#write(peer, origin);
      // The publication that it replaced is now the skipped one, and is needed again if this one is deleted first.
      return held && held.resource !== origin.resource ? 'superseded' : undefined;
    } catch (error) {
      // Its publisher no longer has the earlier key, if there was one.
      this.#remove(peer.path);
      this.#runtime.log.warn(`The peer ${quote(peer.path)} gets no key for now.`, error);
      return 'decapsulation-failed';
    }
  }

  /** Removes the peers whose publication, named `NAMESPACE/NAME`, is gone. */
  drop(isGone: (resource: string) => boolean): void {
    for (const [path, { resource }] of this.#held) {
      if (!isGone(resource)) continue;
      this.#remove(path);
      this.removedCount++;
    }
  }

  #folderOf(path: string): string {
    return `${peersFolder(this.#step)}/${path}`;
  }

  #stateFileOf(path: string): string {
    return `peers/${this.#step.folder}/${path}`;
  }

  async #write(peer: Peer, origin: Origin): Promise<void> {
    const { volume, log } = this.#runtime;
    const files = await peerFiles(this.#step, peer, this.#ring);
    try {
      this.#remove(peer.path);
      // The state file comes first. After a crash it is ignored without its folder, but a folder without it is removed.
      volume.writeState(this.#stateFileOf(peer.path), JSON.stringify(origin));
      volume.create(this.#folderOf(peer.path), files, this.#step.fileMode);
    } finally {
      wipe(...Object.values(files));
    }
    this.#held.set(peer.path, origin);
    log.info(`Added the peer ${quote(peer.path)}.`);
  }

  #remove(path: string): void {
    this.#runtime.volume.remove(this.#folderOf(path));
    this.#runtime.volume.removeState(this.#stateFileOf(path));
    if (this.#held.delete(path)) this.#runtime.log.info(`Removed the peer ${quote(path)}.`);
  }

  #resume(): void {
    const { volume } = this.#runtime;
    volume.makeFolder(peersFolder(this.#step));
    for (const namespace of volume.list(peersFolder(this.#step))) {
      for (const pod of volume.list(this.#folderOf(namespace))) {
        const path = `${namespace}/${pod}`;
        const state = volume.readState(this.#stateFileOf(path));
        if (state === undefined) this.#remove(path);
        else this.#held.set(path, JSON.parse(state) as Origin);
      }
    }
  }
}
