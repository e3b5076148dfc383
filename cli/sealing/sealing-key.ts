/* Finds the public key to seal for, and the private keys that open values. */
import { existsSync } from 'node:fs';
import { basename, dirname, join, parse, resolve } from 'node:path';
import type { Reference } from '../../shared/api/fields.ts';
import { type PrivateKey, type PublicKey, wipeKey } from '../../shared/crypto/key.ts';
import { QubessecError } from '../../shared/errors.ts';
import { isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import { isRecord, type KubeObject, nameOf, type Secret } from '../../shared/kubernetes/objects.ts';
import { ownerOf, readLedger } from '../../webhook/secrets/ledger.ts';
import type { ClusterOptions } from '../cluster/connection.ts';
import { UsageError } from '../io/flags.ts';
import { type Io, warn } from '../io/io.ts';
import { onlyKey, privateKeysIn, publicKeysIn, skippingDamaged } from '../keys/keys.ts';
import { type Material, QUERY } from '../keys/sources/material.ts';
import { readCurrent, readRevisions } from '../keys/sources/source.ts';
import { readManifestFile, scanFile } from '../manifests/read.ts';

export type KeyRef = Reference;

export interface SealingKey {
  readonly publicKey: PublicKey;
  /** Unknown for a bare key file, unless `--key-ref` gives it. */
  readonly ref: KeyRef | undefined;
}

export interface SealingKeyOptions extends ClusterOptions {
  readonly keyRef?: KeyRef;
}

/** The source that names a key pair in the cluster. `namespace` is that of the sealed secret. */
export function sourceOf(ref: KeyRef, namespace: string): string {
  return `qkkp/${ref.namespace ?? namespace}/${ref.name}`;
}

/** `qubessec run` keeps a Secret's entries in a folder, and its metadata in a file nearby. */
async function recordBeside(folder: string, io: Io): Promise<KubeObject | undefined> {
  const path = join(folder, '../../resources/secret', `${basename(resolve(folder))}.json`);
  if (basename(dirname(resolve(folder))) !== 'secrets' || !existsSync(path)) return undefined;
  return scanFile(await readManifestFile(path, io)).manifests[0]?.object;
}

function isObject(value: unknown): value is KubeObject {
  return isRecord(value) && isRecord(value.metadata);
}

/** What a resource or a Secret of ours says about its key. Any other Secret, like a bare file, says nothing. */
function describeOwner(object: KubeObject): { isSealing: boolean; ref: KeyRef } | undefined {
  const secret: Secret = object;
  const owner = object.kind === 'Secret' ? ownerOf(secret) : nameOf(object);
  if (!owner) return undefined;
  const ledger = readLedger(secret)?.ledger;
  const isSealing = ledger?.role === 'sealing' || (isRecord(object.spec) && object.spec.sealing === true);
  return { isSealing, ref: { name: owner.name, ...(owner.namespace && { namespace: owner.namespace }) } };
}

/** Refuses a key that the webhook would not open values with, as far as its source shows that. */
async function checkSealing(source: string, material: Material, key: PublicKey, io: Io): Promise<KeyRef | undefined> {
  const object = isObject(material.object) ? material.object : await recordBeside(source, io);
  const owner = object && describeOwner(object);
  if (key.algorithm.type === 'kem' && owner?.isSealing !== false) return owner?.ref;
  const cause = key.algorithm.type === 'kem' ? 'is not a sealing key' : `is a signature key (${key.algorithm.name})`;
  const remedy = 'Use a QuantumKEMKeyPair that was created with "sealing: true".';
  throw new QubessecError('wrong_key_type', `Cannot seal for ${material.name}: it ${cause}. ${remedy}`);
}

export async function readSealingKey(source: string, options: SealingKeyOptions, io: Io): Promise<SealingKey> {
  const material = await readCurrent(source, QUERY.publicKey, options, io);
  const publicKey = onlyKey(await publicKeysIn(material), material.name);
  const ref = await checkSealing(source, material, publicKey, io);
  return { publicKey, ref: options.keyRef ?? ref };
}

/** A bare key file does not name its key pair. A wrong name only leaves the resource Pending, and can be corrected. */
export function refFromFileName(source: string, io: Io): KeyRef {
  const { name } = parse(source);
  if (!isDnsSubdomain(name)) throw new UsageError('Name the sealing key pair with --key-ref NAMESPACE/NAME.');
  const remedy = 'If the key pair has another name or namespace, add --key-ref NAMESPACE/NAME.';
  warn(io, `privateKeyRef is "${name}", after the key's file, in the namespace of the Secret. ${remedy}`);
  return { name };
}

/** Reads the private keys of each source once, with all their revisions. */
export class Keyring {
  readonly #options: ClusterOptions;
  readonly #io: Io;
  readonly #keys = new Map<string, PrivateKey[]>();
  readonly #current = new Map<string, { keys: readonly PrivateKey[]; name: string }>();

  constructor(options: ClusterOptions, io: Io) {
    this.#options = options;
    this.#io = io;
  }

  async keysOf(source: string): Promise<readonly PrivateKey[]> {
    const known = this.#keys.get(source);
    if (known) return known;
    const keys: PrivateKey[] = [];
    this.#keys.set(source, keys);
    for await (const material of readRevisions(source, QUERY.privateKey, this.#options, this.#io)) {
      const found = await skippingDamaged(material, privateKeysIn(material), this.#io);
      keys.push(...found);
      if (material.isCurrent) this.#current.set(source, { keys: found, name: material.name });
    }
    return keys;
  }

  /** Refuses a file of several keys, which does not say which of them is current. */
  async currentOf(source: string): Promise<PublicKey> {
    await this.keysOf(source);
    const { keys = [], name = source } = this.#current.get(source) ?? {};
    return onlyKey(keys, name).publicKey;
  }

  wipe(): void {
    [...this.#keys.values()].flat().forEach(wipeKey);
  }
}
