import { decode, encode } from 'cborg';
import { KEY_ALGORITHMS } from '../crypto/algorithms.ts';
import { QubessecError } from '../errors.ts';
import { fromMembers, privateMemberOf } from './akp.ts';
import { requireFileSize } from './pem.ts';
import { isPrivateKey, publicKeyOf, type Key } from '../crypto/key.ts';
import { classicalKey } from './errors.ts';

// The labels and values of RFC 9052 and RFC 9964.
const LABEL = { kty: 1, alg: 3, pub: -1, priv: -2 };
const AKP = 7;
const CLASSICAL = new Map<unknown, string>([
  [1, 'OKP'],
  [2, 'EC'],
  [3, 'RSA'],
]);

/** A COSE_Key in CBOR. A private key gives a private one. */
export function keyToCose(key: Key): Uint8Array {
  const { cose, name } = key.algorithm;
  if (cose === undefined) {
    throw new QubessecError(
      'unsupported_format',
      `Only ML-DSA has a registered COSE_Key form, and this key is ${name}. Use PEM or DER.`,
    );
  }
  const members = new Map<number, number | Uint8Array>([
    [LABEL.kty, AKP],
    [LABEL.alg, cose],
    [LABEL.pub, publicKeyOf(key).raw],
  ]);
  if (isPrivateKey(key)) members.set(LABEL.priv, privateMemberOf(key, 'COSE_Key'));
  return encode(members);
}

function malformed(problem: string): QubessecError {
  return new QubessecError('malformed_key', `This is not a usable COSE_Key: ${problem}.`);
}

function decodeMap(bytes: Uint8Array): Map<unknown, unknown> {
  requireFileSize(bytes);
  let value: unknown;
  try {
    value = decode(bytes, { useMaps: true, rejectDuplicateMapKeys: true });
  } catch {
    throw malformed('it is not valid CBOR; check that it was copied whole');
  }
  if (value instanceof Map) return value;
  throw malformed('it must be a CBOR map');
}

export async function keyFromCose(bytes: Uint8Array): Promise<Key> {
  const members = decodeMap(bytes);
  const classical = CLASSICAL.get(members.get(LABEL.kty));
  if (classical) throw classicalKey(classical);
  const algorithm = KEY_ALGORITHMS.find(({ cose }) => cose !== undefined && cose === members.get(LABEL.alg));
  if (members.get(LABEL.kty) !== AKP || !algorithm) throw malformed('"kty" must be 7, and "alg" -48, -49 or -50');
  const [pub, priv] = [members.get(LABEL.pub), members.get(LABEL.priv)];
  if (pub instanceof Uint8Array && (priv === undefined || priv instanceof Uint8Array))
    return fromMembers(algorithm, pub, priv);
  throw malformed('"pub" and "priv" must be byte strings');
}
