import { ECPrivateKey } from '@peculiar/asn1-ecc';
import { AsnConvert } from '@peculiar/asn1-schema';
import { fromBER, BitString, Integer, ObjectIdentifier, OctetString, Primitive, Sequence, type AsnType } from 'asn1js';
import { concatBytes } from '../bytes.ts';
import { falconDegree, KEY_ALGORITHMS, type KeyAlgorithm } from '../crypto/algorithms.ts';
import { QubessecError } from '../errors.ts';
import { quote } from '../problems.ts';
import { type UncheckedKey } from '../crypto/der-prefixes.ts';
import { certificateForKey, classicalKey, encryptedKey, otherFormat, recognizeFormat } from './errors.ts';

const CLASSICAL: Record<string, string> = {
  '1.2.840.113549.1.1.1': 'RSA',
  '1.2.840.113549.1.1.10': 'RSA',
  '1.2.840.10040.4.1': 'DSA',
  '1.2.840.10045.2.1': 'EC',
  '1.3.101.110': 'X25519',
  '1.3.101.111': 'X448',
  '1.3.101.112': 'Ed25519',
  '1.3.101.113': 'Ed448',
};
const PKCS7 = '1.2.840.113549.1.7.';
const CONTEXT_SPECIFIC = 3;
const FALCON_PRIVATE_HEADER = 0x50;

function malformed(): QubessecError {
  return new QubessecError(
    'malformed_key',
    'This is not a key in SubjectPublicKeyInfo or PKCS#8 form, as PEM or DER. Check that it is the right file and was copied whole.',
  );
}

function parse(der: Uint8Array): AsnType {
  const { offset, result } = fromBER(der);
  if (offset !== der.length) throw malformed();
  return result;
}

function fieldsOf(node: AsnType | undefined): AsnType[] {
  if (node instanceof Sequence) return node.valueBlock.value;
  throw malformed();
}

function octetsOf(node: AsnType | undefined): Uint8Array {
  if (node instanceof OctetString && !node.idBlock.isConstructed) return node.valueBlock.valueHexView;
  throw malformed();
}

function taggedOctets(node: AsnType, tag: number): Uint8Array | undefined {
  const isTagged = node.idBlock.tagClass === CONTEXT_SPECIFIC && node.idBlock.tagNumber === tag;
  return isTagged && node instanceof Primitive ? node.valueBlock.valueHexView : undefined;
}

function algorithmOf(identifier: AsnType | undefined): KeyAlgorithm {
  const [id, parameters] = fieldsOf(identifier);
  if (!(id instanceof ObjectIdentifier)) throw malformed();
  const oid = id.getValue();
  const algorithm = KEY_ALGORITHMS.find((row) => row.oid === oid);
  if (algorithm && parameters) throw malformed();
  if (algorithm) return algorithm;
  if (CLASSICAL[oid]) throw classicalKey(CLASSICAL[oid]);
  throw new QubessecError(
    'unknown_algorithm',
    `The key's algorithm, OID ${quote(oid)}, is not supported. "qubessec algorithms" lists those that are.`,
  );
}

type KeyContents = Omit<UncheckedKey, 'type' | 'algorithm'>;

/** The CHOICE of RFC 9881 and RFC 9935, and the three older layouts that OpenSSL also reads. */
function latticeKey(algorithm: KeyAlgorithm, body: Uint8Array): KeyContents {
  const { privateKeyLength, expandedKeyLength = 0, publicKeyLength } = algorithm;
  // A bare seed or expanded key. No form of the CHOICE has either length.
  if (body.length === privateKeyLength || body.length === expandedKeyLength) return { raw: body };
  const choice = parse(body);
  if (choice instanceof OctetString) {
    const octets = octetsOf(choice);
    if (octets.length === expandedKeyLength) return { raw: octets };
    // oqs-provider appends the public key.
    if (octets.length !== expandedKeyLength + publicKeyLength) throw malformed();
    return { raw: octets.subarray(0, expandedKeyLength), publicKey: octets.subarray(expandedKeyLength) };
  }
  const both = choice instanceof Sequence ? fieldsOf(choice) : undefined;
  const raw = both ? octetsOf(both[0]) : taggedOctets(choice, 0);
  if (raw?.length !== algorithm.privateKeyLength) throw malformed();
  return { raw, expanded: both && octetsOf(both[1]) };
}

/** Two layouts share Falcon's OIDs: oqs-provider's, and Bouncy Castle's, which leaves out the keys' header bytes. */
function falconKey(algorithm: KeyAlgorithm, body: Uint8Array): KeyContents {
  const { privateKeyLength } = algorithm;
  const layout = parse(body);
  if (layout instanceof OctetString) {
    const pair = octetsOf(layout);
    const publicKey = pair.length > privateKeyLength ? pair.subarray(privateKeyLength) : undefined;
    return { raw: pair.subarray(0, privateKeyLength), publicKey };
  }
  const [, f, g, bigF, publicPart] = fieldsOf(layout);
  const logN = Math.log2(falconDegree(algorithm));
  return {
    raw: concatBytes(Uint8Array.of(FALCON_PRIVATE_HEADER + logN), octetsOf(f), octetsOf(g), octetsOf(bigF)),
    publicKey: publicPart && concatBytes(Uint8Array.of(logN), octetsOf(fieldsOf(publicPart)[0])),
  };
}

/** Some writers keep the optional public key in the ECPrivateKey half, which the composite drafts leave out. */
function withoutCurvePublicKey(body: Uint8Array, split: number): Uint8Array {
  const { privateKey, parameters } = AsnConvert.parse(body.subarray(split), ECPrivateKey);
  const bare = AsnConvert.serialize(new ECPrivateKey({ privateKey, parameters }));
  return concatBytes(body.subarray(0, split), new Uint8Array(bare));
}

function privateKeyContents(algorithm: KeyAlgorithm, body: Uint8Array): KeyContents {
  if (algorithm.expandedKeyLength) return latticeKey(algorithm, body);
  if (algorithm.family === 'Falcon') return falconKey(algorithm, body);
  if (body.length === algorithm.privateKeyLength) return { raw: body };
  if (!algorithm.parts?.curve.startsWith('P-')) throw malformed();
  return { raw: withoutCurvePublicKey(body, algorithm.parts.lattice.privateKeyLength) };
}

function parseIfValid(der: Uint8Array): AsnType | undefined {
  try {
    return parse(der);
  } catch {
    return undefined;
  }
}

/** Names the other DER files that are found beside keys. */
export function recognizeDer(der: Uint8Array): QubessecError | undefined {
  const partsOf = (node: AsnType | undefined): AsnType[] => (node instanceof Sequence ? node.valueBlock.value : []);
  const isPkcs7 = ([type]: AsnType[]): boolean => type instanceof ObjectIdentifier && type.getValue().startsWith(PKCS7);
  const [first, second, third] = partsOf(parseIfValid(der));
  if (first instanceof Integer && isPkcs7(partsOf(second))) return otherFormat('pkcs12');
  if (first && isPkcs7([first])) return otherFormat('pkcs7');
  const isRequest = third instanceof BitString && partsOf(first)[3]?.idBlock.tagClass === CONTEXT_SPECIFIC;
  return isRequest ? otherFormat('request') : undefined;
}

function parseStructure(der: Uint8Array): UncheckedKey {
  const [first, second, third, ...optional] = fieldsOf(parse(der));
  if (first instanceof Integer) {
    if (second instanceof Integer) throw classicalKey('RSA');
    if (second instanceof OctetString) throw classicalKey('EC');
    const algorithm = algorithmOf(second);
    const contents = privateKeyContents(algorithm, octetsOf(third));
    // Version 2 of PKCS#8 may add the public key, as a BIT STRING whose first byte counts its unused bits.
    const added = optional.map((field) => taggedOctets(field, 1)?.subarray(1)).find(Boolean);
    return { type: 'private', algorithm, ...contents, publicKey: added ?? contents.publicKey };
  }
  if (second instanceof OctetString) throw encryptedKey();
  if (third instanceof BitString) throw certificateForKey();
  if (!(second instanceof BitString) || second.valueBlock.unusedBits !== 0 || third) throw malformed();
  return { type: 'public', algorithm: algorithmOf(first), raw: second.valueBlock.valueHexView };
}

/** Reads any SubjectPublicKeyInfo or PKCS#8, or says what the bytes are instead. */
export function parseKey(der: Uint8Array): UncheckedKey {
  try {
    return parseStructure(der);
  } catch (error) {
    throw recognizeFormat(der) ?? recognizeDer(der) ?? (error instanceof QubessecError ? error : malformed());
  }
}
