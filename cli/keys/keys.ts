import { wipe } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { checkKeyPair } from '../../shared/crypto/key-pair.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { QubessecError } from '../../shared/errors.ts';
import {
  isPrivateKey,
  type Key,
  type PrivateKey,
  type PublicKey,
  publicKeyOf,
  wipeKey,
} from '../../shared/crypto/key.ts';
import { SELF_TEST_FAILED } from '../../shared/crypto/selftest/state.ts';
import type { ClusterOptions } from '../cluster/connection.ts';
import { type Io, warn } from '../io/io.ts';
import { cannotUse, readKeyFile } from './key-file.ts';
import { type Material, QUERY } from './sources/material.ts';
import { readCurrent, readRevisions } from './sources/source.ts';

export interface KeyOptions extends ClusterOptions {
  readonly key: string;
}

export function describeKey(key: Key): { algorithm: string; keyFingerprint: string } {
  return { algorithm: key.algorithm.name, keyFingerprint: fingerprintOf(publicKeyOf(key).raw) };
}

/** The keys that can do the job. If none can, all of them, so that the job's own error says why. */
export function keysOfType<K extends Key>(type: Key['algorithm']['type'], keys: readonly K[]): readonly K[] {
  const fitting = keys.filter(({ algorithm }) => algorithm.type === type);
  return fitting.length > 0 ? fitting : keys;
}

export function onlyKey<K extends Key>(keys: readonly K[], name: string): K {
  const [key, another] = keys;
  if (key && !another) return key;
  throw new QubessecError('several_keys', `There are ${keys.length} keys in ${name}. Give a file with only one.`);
}

/** For a private key, gives its public half. To skip a recipient would lock that person out, so by default none is. */
export async function publicKeysIn(material: Material, unusable: 'skip' | 'refuse' = 'refuse'): Promise<PublicKey[]> {
  const { keys, skipped } = await readKeyFile(material);
  keys.filter(isPrivateKey).forEach(wipeKey);
  if (unusable === 'refuse' && skipped?.[0]) throw cannotUse(`one of the keys in ${material.name}`, skipped[0]);
  return keys.map(publicKeyOf);
}

export async function privateKeysIn(material: Material): Promise<PrivateKey[]> {
  const { keys, certificates } = await readKeyFile(material);
  wipe(material.bytes);
  const privateKeys = keys.filter(isPrivateKey);
  try {
    if (privateKeys.length === 0) {
      const found = certificates ? 'a certificate' : 'a public key';
      throw new QubessecError('wrong_key_type', `This is ${found}, and the private key is needed.`);
    }
    // A damaged KEM key would give a wrong secret and no error. A signing key is tested by each signature it makes.
    for (const key of privateKeys) if (key.algorithm.type === 'kem') await checkKeyPair(key);
    return privateKeys;
  } catch (error) {
    throw cannotUse(material.name, error);
  }
}

/** Warns about a damaged earlier revision and goes on, since another revision may be the one that is needed. */
export async function skippingDamaged<K>(material: Material, keys: Promise<K[]>, io: Io): Promise<K[]> {
  try {
    return await keys;
  } catch (error) {
    if (material.isCurrent || !(error instanceof QubessecError) || error.code === SELF_TEST_FAILED) throw error;
    warn(io, error.message);
    return [];
  }
}

export async function currentPublicKeys(source: string, options: ClusterOptions, io: Io): Promise<PublicKey[]> {
  return publicKeysIn(await readCurrent(source, QUERY.publicKey, options, io));
}

export async function currentPrivateKey(options: KeyOptions, io: Io): Promise<PrivateKey> {
  const material = await readCurrent(options.key, QUERY.privateKey, options, io);
  return onlyKey(await privateKeysIn(material), material.name);
}

/** Calls `work` with the private keys of every revision in the sources, current ones first, then wipes them. */
export async function withPrivateKeys<T>(
  sources: readonly string[],
  options: ClusterOptions,
  io: Io,
  work: (keys: readonly PrivateKey[]) => Promise<T>,
): Promise<T> {
  const keys = new Map<string, PrivateKey>();
  const classical: QubessecError[] = [];
  const skipClassical = (error: unknown): [] => {
    if (!(error instanceof QubessecError) || error.code !== 'classical_key') throw error;
    classical.push(error);
    return [];
  };
  try {
    for (const source of sources) {
      for await (const material of readRevisions(source, QUERY.privateKey, options, io)) {
        for (const key of await skippingDamaged(material, privateKeysIn(material), io).catch(skipClassical)) {
          if (keys.has(recipientOf(key))) wipeKey(key);
          else keys.set(recipientOf(key), key);
        }
      }
    }
    if (classical[0] && keys.size === 0) throw classical[0];
    return await work([...keys.values()]);
  } finally {
    keys.forEach(wipeKey);
  }
}
