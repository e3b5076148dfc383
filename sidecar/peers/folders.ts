import type { Resource } from '../../shared/api/status.ts';
import { fromText, wipe } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { collectionKey } from '../../shared/kubernetes/list-watch.ts';
import type { DecapsulateStep } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import type { Runtime } from '../runtime.ts';
import { type PrivateKeyRing, privateKeyRing } from '../key-ring.ts';
import { type Peer, peerFiles, peerOf, peersFolder } from './publication.ts';

/** Which publication a peer's folder came from. It is kept as a note, so that a restart changes no key. */
interface Origin {
  /** `NAMESPACE/NAME`. */
  readonly resource: string;
  readonly created: string;
  readonly resourceVersion: string;
  /** The digest of the ciphertext. */
  readonly digest: string;
}

/** Why a publication has no folder, when that may change. */
export type Obstacle = 'full' | 'undecapsulated' | 'superseded';

function originOf(resource: Resource, peer: Peer): Origin {
  const { creationTimestamp: created = '', resourceVersion = '' } = resource.metadata;
  return {
    resource: collectionKey(resource),
    created,
    resourceVersion,
    digest: digestOf(fromText(peer.ciphertext.value)),
  };
}

/** The publication of a StatefulSet's earlier Pod can outlast the arrival of its successor's. */
function isSuperseded(origin: Origin, held: Origin): boolean {
  if (origin.resource === held.resource) return false;
  // Timestamps count whole seconds. Versions of one kind rise with every write.
  if (origin.created !== held.created) return origin.created < held.created;
  return Number(origin.resourceVersion) < Number(held.resourceVersion);
}

/** The folders under `peers` of one step. Calls must not overlap. */
export class PeerFolders {
  /** How many peers have lost their folder because their publication went. */
  departures = 0;
  readonly #step: DecapsulateStep;
  readonly #most: number;
  readonly #host: Runtime;
  readonly #ring: PrivateKeyRing;
  /** By `NAMESPACE/POD`. */
  readonly #held = new Map<string, Origin>();

  constructor(step: DecapsulateStep, most: number, host: Runtime) {
    this.#step = step;
    this.#most = most;
    this.#host = host;
    this.#ring = privateKeyRing(host.secret(step.secret));
    this.#resume();
  }

  get isFull(): boolean {
    return this.#held.size >= this.#most;
  }

  async put(resource: Resource): Promise<Obstacle | undefined> {
    const peer = peerOf(resource);
    if (!peer) {
      this.drop((name) => name === collectionKey(resource));
      return undefined;
    }
    const origin = originOf(resource, peer);
    const held = this.#held.get(peer.path);
    if (!held && this.isFull) return 'full';
    if (held && isSuperseded(origin, held)) return 'superseded';
    if (held?.resource === origin.resource && held.digest === origin.digest) return undefined;
    try {
      await this.#write(peer, origin);
      // The one that it replaced may outlast it.
      return held && held.resource !== origin.resource ? 'superseded' : undefined;
    } catch (error) {
      // Its publisher no longer has the earlier key, if there was one.
      this.#remove(peer.path);
      this.#host.log.warn(`The peer ${quote(peer.path)} gets no key for now.`, error);
      return 'undecapsulated';
    }
  }

  /** Removes the peers whose publication, named `NAMESPACE/NAME`, is gone. */
  drop(isGone: (resource: string) => boolean): void {
    for (const [path, { resource }] of this.#held) {
      if (!isGone(resource)) continue;
      this.#remove(path);
      this.departures++;
    }
  }

  #folderOf(path: string): string {
    return `${peersFolder(this.#step)}/${path}`;
  }

  #noteOf(path: string): string {
    return `peers/${this.#step.folder}/${path}`;
  }

  async #write(peer: Peer, origin: Origin): Promise<void> {
    const { volume, log } = this.#host;
    const files = await peerFiles(this.#step, peer, this.#ring);
    try {
      this.#remove(peer.path);
      // The note comes first: without its folder it is ignored, but a folder without its note would be removed.
      volume.writeState(this.#noteOf(peer.path), JSON.stringify(origin));
      volume.create(this.#folderOf(peer.path), files, this.#step.fileMode);
    } finally {
      wipe(...Object.values(files));
    }
    this.#held.set(peer.path, origin);
    log.info(`Added the peer ${quote(peer.path)}.`);
  }

  #remove(path: string): void {
    this.#host.volume.remove(this.#folderOf(path));
    this.#host.volume.removeState(this.#noteOf(path));
    if (this.#held.delete(path)) this.#host.log.info(`Removed the peer ${quote(path)}.`);
  }

  #resume(): void {
    const { volume } = this.#host;
    volume.makeFolder(peersFolder(this.#step));
    for (const namespace of volume.list(peersFolder(this.#step))) {
      for (const pod of volume.list(this.#folderOf(namespace))) {
        const path = `${namespace}/${pod}`;
        const note = volume.readState(this.#noteOf(path));
        if (note === undefined) this.#remove(path);
        else this.#held.set(path, JSON.parse(note) as Origin);
      }
    }
  }
}
