import { equalBytes } from '../../shared/bytes.ts';
import { findAlgorithm, type KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { checkKeyPair } from '../../shared/crypto/key-pair.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import { privateKeyFromExpanded } from '../../shared/crypto/raw-keys.ts';
import { readPemBlocks, writePrivateKey, writePublicKey, type PemBlock } from '../../shared/formats/pem.ts';
import { quote } from '../../shared/problems.ts';
import { leaveOut } from './operator.ts';
import type { Conversion, Source } from './source.ts';

/** To liboqs these are the round 3 algorithms, though we take some of the same names for their successors. */
const ROUND_3_NAME = /kyber|dilithium|sphincs/i;

function readBlock(source: Source, entry: string): PemBlock {
  return readPemBlocks(source.entry(entry))[0] ?? leaveOut(`The entry ${entry} of its Secret is not PEM.`);
}

/** Goes by the key's own label. The operator keeps a key when the algorithm in its spec changes. */
function algorithmOf({ label }: PemBlock, sort: KeyAlgorithm['sort']): KeyAlgorithm {
  const name = label.replace(/ ?(SECRET|PRIVATE) KEY$/, '');
  if (ROUND_3_NAME.test(name)) {
    const successor = findAlgorithm(name)?.name ?? 'the standard that followed it';
    leaveOut(`Its key is round 3 ${name}, which gives other results than ${successor}. Make a new key pair for it.`);
  }
  const algorithm = findAlgorithm(name.replace('_PURE', ''));
  return algorithm?.sort === sort
    ? algorithm
    : leaveOut(`qubessec has no algorithm ${quote(name)}. Make a new key pair.`);
}

/** The operator wraps the raw bytes of liboqs in PEM. They have no seed, so the key stays in its expanded form. */
export async function convertKeyPair(source: Source, sort: KeyAlgorithm['sort']): Promise<Conversion> {
  const block = readBlock(source, 'private-key');
  const algorithm = algorithmOf(block, sort);
  const key = await privateKeyFromExpanded(algorithm, block.der);
  await checkKeyPair(key);
  if (!equalBytes(key.publicKey.raw, readBlock(source, 'public-key').der)) {
    leaveOut('The two keys in its Secret do not belong together.');
  }
  const entries = { public_key: writePublicKey(key.publicKey), private_key: writePrivateKey(key) };
  return { spec: { algorithm: algorithm.name }, entries, facts: { algorithm: algorithm.name }, key };
}

export function keyOfPair({ key }: Conversion): PrivateKey {
  if (!key) throw new Error('Only a key pair has a key.');
  return key;
}
