// The DER that precedes each raw key: the ASN.1 library encodes a stand-in key, and we keep what comes before it.
import { AlgorithmIdentifier, SubjectPublicKeyInfo } from '@peculiar/asn1-x509';
import { PrivateKey, PrivateKeyInfo } from '@peculiar/asn1-pkcs8';
import { AsnConvert } from '@peculiar/asn1-schema';
import { Integer, OctetString, Primitive, Sequence } from 'asn1js';
import { falconDegree, KEY_ALGORITHMS } from '../../shared/crypto/algorithms.ts';

const CONTEXT_SPECIFIC = 3;

const standIn = (length, byte = 0xaa) => new Uint8Array(length).fill(byte);
const octets = (valueHex) => new OctetString({ valueHex });
const identifierOf = ({ oid }) => new AlgorithmIdentifier({ algorithm: oid });

/** In hex, what comes before each of `parts`, which `structure` holds in this order. */
function prefixesOf(structure, ...parts) {
  let rest = Buffer.from(AsnConvert.serialize(structure));
  return parts.map((part) => {
    const start = rest.lastIndexOf(part);
    const prefix = rest.subarray(0, start).toString('hex');
    rest = rest.subarray(start + part.length);
    return prefix;
  });
}

function pkcs8(algorithm, body) {
  return new PrivateKeyInfo({ privateKeyAlgorithm: identifierOf(algorithm), privateKey: new PrivateKey(body) });
}

function publicPrefix(algorithm) {
  const key = standIn(algorithm.publicKeyLength);
  const spki = new SubjectPublicKeyInfo({ algorithm: identifierOf(algorithm), subjectPublicKey: key.buffer });
  return `'${prefixesOf(spki, key)}'`;
}

function privatePrefix(algorithm) {
  const key = standIn(algorithm.privateKeyLength);
  // ML-KEM and ML-DSA have two forms of private key, and tag the seed with [0].
  const tagged = new Primitive({ idBlock: { tagClass: CONTEXT_SPECIFIC, tagNumber: 0 }, valueHex: key });
  return `'${prefixesOf(pkcs8(algorithm, algorithm.expandedKeyLength ? tagged.toBER() : key), key)}'`;
}

function expandedPrefix(algorithm) {
  const key = standIn(algorithm.expandedKeyLength);
  return `'${prefixesOf(pkcs8(algorithm, octets(key).toBER()), key)}'`;
}

/** Bouncy Castle's layout: SEQUENCE { 0, f, g, F, SEQUENCE { h } }. */
function falconPrefixes(algorithm) {
  const degree = falconDegree(algorithm);
  const shortLength = (algorithm.privateKeyLength - 1 - degree) / 2;
  const lengths = [shortLength, shortLength, degree, algorithm.publicKeyLength - 1];
  const [f, g, F, h] = lengths.map((length, index) => standIn(length, 0xaa + index));
  const value = [new Integer({ value: 0 }), octets(f), octets(g), octets(F), new Sequence({ value: [octets(h)] })];
  const prefixes = prefixesOf(pkcs8(algorithm, new Sequence({ value }).toBER()), f, g, F, h);
  return ['{', ...prefixes.map((prefix, index) => `    ${'fgFh'[index]}: '${prefix}',`), '  }'].join('\n');
}

const isFalcon = ({ family }) => family === 'Falcon';

const TABLES = [
  {
    name: 'PUBLIC_PREFIXES',
    about: 'SubjectPublicKeyInfo up to the raw key.',
    type: 'Record<KeyAlgorithmName, string>',
    algorithms: KEY_ALGORITHMS,
    valueOf: publicPrefix,
  },
  {
    name: 'PRIVATE_PREFIXES',
    about: 'PKCS#8 up to the raw key.',
    type: "Record<Exclude<KeyAlgorithmName, NameOf<'Falcon'>>, string>",
    algorithms: KEY_ALGORITHMS.filter((algorithm) => !isFalcon(algorithm)),
    valueOf: privatePrefix,
  },
  {
    name: 'EXPANDED_PREFIXES',
    about: 'PKCS#8 up to an expanded key.',
    type: "Record<NameOf<'ML-KEM' | 'ML-DSA'>, string>",
    algorithms: KEY_ALGORITHMS.filter(({ expandedKeyLength }) => expandedKeyLength),
    valueOf: expandedPrefix,
  },
  {
    name: 'FALCON_PREFIXES',
    about: "What precedes each polynomial of a Falcon key in PKCS#8, in Bouncy Castle's layout.",
    type: "Record<NameOf<'Falcon'>, Record<'f' | 'g' | 'F' | 'h', string>>",
    algorithms: KEY_ALGORITHMS.filter(isFalcon),
    valueOf: falconPrefixes,
  },
];

function tableSource({ name, about, type, algorithms, valueOf }) {
  const keyOf = (algorithm) => (/^\w+$/.test(algorithm.name) ? algorithm.name : `'${algorithm.name}'`);
  const rows = algorithms.map((algorithm) => `  ${keyOf(algorithm)}: ${valueOf(algorithm)},\n`);
  return `/** ${about} */\nexport const ${name}: ${type} = {\n${rows.join('')}};\n`;
}

export function derPrefixesSource() {
  const head = [
    '// Generated from algorithms.ts by `npm run generate`. Run it again if the compiler misses a name here.',
    "import type { KeyAlgorithmName, NameOf } from './algorithms.ts';\n",
  ];
  return [...head, ...TABLES.map(tableSource)].join('\n');
}
