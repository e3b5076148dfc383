// Every algorithm is one row of the table below. The tables that need an entry for each algorithm are typed with
// `NameOf`, so after a new row the compiler lists what is still missing.
import { QubessecError } from '../errors.ts';
import { nearestName, quote } from '../problems.ts';

interface AlgorithmRow {
  readonly name: string;
  readonly aliases: readonly string[];
  /** The NIST security category, 1 to 5. A hybrid has that of its post-quantum part. */
  readonly level: number;
  readonly hybrid: boolean;
  /** An operation can take a second or more, so a server must not run it on its event loop. */
  readonly slow: boolean;
}

interface KeyRow extends AlgorithmRow {
  readonly oid: string;
  readonly publicKeyLength: number;
  /** The length of the keys that we generate: a seed, wherever the standard has one. */
  readonly privateKeyLength: number;
  /** The length of the other form of private key that FIPS 203 and FIPS 204 define. */
  readonly expandedKeyLength?: number;
  /** `alg` in a JWK, where one is defined. */
  readonly jose?: string;
  /** `alg` in a COSE_Key, where one is registered. */
  readonly cose?: number;
}

/** What the classical half adds to a hybrid, in bytes. An ECDSA signature has no fixed length. */
const CURVE_LENGTHS = {
  X25519: { publicKey: 32, privateKey: 32, signature: undefined },
  Ed25519: { publicKey: 32, privateKey: 32, signature: 64 },
  Ed448: { publicKey: 57, privateKey: 57, signature: 114 },
  'P-256': { publicKey: 65, privateKey: 51, signature: undefined },
  'P-384': { publicKey: 97, privateKey: 64, signature: undefined },
};

export type CurveName = keyof typeof CURVE_LENGTHS;

/** What a hybrid KEM is made of. The label separates its outputs from those of every other combination. */
export interface HybridKemParts {
  readonly lattice: KemAlgorithm & { readonly family: 'ML-KEM' };
  readonly curve: 'X25519' | 'P-256' | 'P-384';
  readonly label: string;
}

/** What a composite signature is made of. Its label ends in the name of the hash that is applied to the message. */
export interface CompositeParts {
  readonly lattice: SignatureAlgorithm & { readonly family: 'ML-DSA'; readonly signatureLength: number };
  readonly curve: Exclude<CurveName, 'X25519'>;
  readonly label: `COMPSIG-${string}-${'SHA512' | 'SHAKE256'}`;
}

export interface KemAlgorithm extends KeyRow {
  readonly type: 'kem';
  readonly family: 'ML-KEM' | 'hybrid-KEM';
  readonly ciphertextLength: number;
  readonly hpkeId: number;
  readonly parts?: HybridKemParts;
}

export interface SignatureAlgorithm extends KeyRow {
  readonly type: 'signature';
  readonly family: 'ML-DSA' | 'SLH-DSA' | 'Falcon' | 'composite';
  readonly takesContext: boolean;
  /** Absent where it varies from one signature to the next. */
  readonly signatureLength?: number;
  readonly parts?: CompositeParts;
}

export interface KdfAlgorithm extends AlgorithmRow {
  readonly type: 'kdf';
  readonly family: 'HKDF';
  readonly hash: 'sha256' | 'sha384' | 'sha512';
  readonly maxLength: number;
}

export type KeyAlgorithm = KemAlgorithm | SignatureAlgorithm;
export type Algorithm = KeyAlgorithm | KdfAlgorithm;
export type AlgorithmType = Algorithm['type'];
export type AlgorithmOf<Type extends AlgorithmType> = Extract<Algorithm, { type: Type }>;

/** The fields that are optional in an algorithm, but that its family cannot work without. */
type FamilyFields =
  | { family: 'ML-KEM' | 'ML-DSA'; expandedKeyLength: number; parts?: never }
  | { family: 'hybrid-KEM' | 'composite'; expandedKeyLength?: never; parts: object }
  | { family: 'SLH-DSA' | 'Falcon' | 'HKDF'; expandedKeyLength?: never; parts?: never };

const NIST_KEM = '2.16.840.1.101.3.4.4';
const NIST_SIGNATURE = '2.16.840.1.101.3.4.3';
const PKIX = '1.3.6.1.5.5.7.6';

/** The length of the single seed from which X-Wing and the CFRG's hybrid KEMs derive both halves of a key. */
export const HYBRID_SEED_LENGTH = 32;

const ML_KEM = { type: 'kem', family: 'ML-KEM', hybrid: false, slow: false, privateKeyLength: 64 } as const;
const SIGNATURE = { type: 'signature', hybrid: false, slow: false, takesContext: true } as const;
const ML_DSA = { ...SIGNATURE, family: 'ML-DSA', privateKeyLength: 32 } as const;
const FALCON = { ...SIGNATURE, family: 'Falcon', slow: true, takesContext: false, aliases: [] } as const;
// As a key derivation function even SHA-256 gives 256 bits of strength (NIST SP 800-57 part 1, table 3).
const HKDF = { type: 'kdf', family: 'HKDF', hybrid: false, slow: false, level: 5, aliases: [] } as const;

// prettier-ignore
const [mlKem512, mlKem768, mlKem1024] = [
  { ...ML_KEM, name: 'ML-KEM-512', aliases: ['Kyber512'], level: 1, oid: `${NIST_KEM}.1`, jose: 'ML-KEM-512',
    hpkeId: 0x40, publicKeyLength: 800, expandedKeyLength: 1632, ciphertextLength: 768 },
  { ...ML_KEM, name: 'ML-KEM-768', aliases: ['Kyber768'], level: 3, oid: `${NIST_KEM}.2`, jose: 'ML-KEM-768',
    hpkeId: 0x41, publicKeyLength: 1184, expandedKeyLength: 2400, ciphertextLength: 1088 },
  { ...ML_KEM, name: 'ML-KEM-1024', aliases: ['Kyber1024'], level: 5, oid: `${NIST_KEM}.3`, jose: 'ML-KEM-1024',
    hpkeId: 0x42, publicKeyLength: 1568, expandedKeyLength: 3168, ciphertextLength: 1568 },
] as const;

// prettier-ignore
const [mlDsa44, mlDsa65, mlDsa87] = [
  { ...ML_DSA, name: 'ML-DSA-44', aliases: ['Dilithium2', 'CRYSTALS-Dilithium2'], level: 2, oid: `${NIST_SIGNATURE}.17`,
    jose: 'ML-DSA-44', cose: -48, publicKeyLength: 1312, expandedKeyLength: 2560, signatureLength: 2420 },
  { ...ML_DSA, name: 'ML-DSA-65', aliases: ['Dilithium3', 'CRYSTALS-Dilithium3'], level: 3, oid: `${NIST_SIGNATURE}.18`,
    jose: 'ML-DSA-65', cose: -49, publicKeyLength: 1952, expandedKeyLength: 4032, signatureLength: 3309 },
  { ...ML_DSA, name: 'ML-DSA-87', aliases: ['Dilithium5', 'CRYSTALS-Dilithium5'], level: 5, oid: `${NIST_SIGNATURE}.19`,
    jose: 'ML-DSA-87', cose: -50, publicKeyLength: 2592, expandedKeyLength: 4896, signatureLength: 4627 },
] as const;

/** The six parameter sets of FIPS 205 for one hash, whose OIDs are consecutive. */
function slhDsa<Hash extends 'SHA2' | 'SHAKE'>(hash: Hash, firstArc: number) {
  const sets = [
    { set: '128s', level: 1, n: 16, signatureLength: 7856 },
    { set: '128f', level: 1, n: 16, signatureLength: 17088 },
    { set: '192s', level: 3, n: 24, signatureLength: 16224 },
    { set: '192f', level: 3, n: 24, signatureLength: 35664 },
    { set: '256s', level: 5, n: 32, signatureLength: 29792 },
    { set: '256f', level: 5, n: 32, signatureLength: 49856 },
  ] as const;
  return sets.map(({ set, n, level, signatureLength }, index) => {
    const name = `SLH-DSA-${hash}-${set}` as const;
    const names = { name, aliases: [], jose: name, oid: `${NIST_SIGNATURE}.${firstArc + index}` } as const;
    const lengths = { publicKeyLength: 2 * n, privateKeyLength: 4 * n, signatureLength };
    return { ...SIGNATURE, ...names, ...lengths, level, family: 'SLH-DSA', slow: true } as const;
  });
}

/** A hybrid's level and lengths follow from its parts, so a row cannot get them wrong. */
function hybridFields({ lattice, curve }: HybridKemParts | CompositeParts) {
  return {
    hybrid: true,
    level: lattice.level,
    publicKeyLength: lattice.publicKeyLength + CURVE_LENGTHS[curve].publicKey,
    privateKeyLength: lattice.privateKeyLength + CURVE_LENGTHS[curve].privateKey,
  };
}

function hybridKem(parts: HybridKemParts) {
  const ciphertextLength = parts.lattice.ciphertextLength + CURVE_LENGTHS[parts.curve].publicKey;
  return { ...hybridFields(parts), type: 'kem', family: 'hybrid-KEM', slow: false, ciphertextLength, parts } as const;
}

function composite(parts: CompositeParts) {
  const { signature } = CURVE_LENGTHS[parts.curve];
  const fixedLength = signature === undefined ? {} : { signatureLength: parts.lattice.signatureLength + signature };
  return { ...SIGNATURE, ...hybridFields(parts), ...fixedLength, family: 'composite', parts } as const;
}

// prettier-ignore
const ROWS = [
  mlKem512, mlKem768, mlKem1024,

  { name: 'X-Wing', aliases: ['MLKEM768-X25519'], oid: '1.3.6.1.4.1.62253.25722', jose: 'MLKEM768-X25519', hpkeId: 0x647a,
    ...hybridKem({ lattice: mlKem768, curve: 'X25519', label: '\\.//^\\' }), privateKeyLength: HYBRID_SEED_LENGTH },
  // The CFRG gives these two no OID. LAMPS defines the same KEMs with an OID and a key format, which we use.
  { name: 'MLKEM768-P256', aliases: ['MLKEM768-ECDH-P256-SHA3-256'], oid: `${PKIX}.59`, jose: 'MLKEM768-P256', hpkeId: 0x50,
    ...hybridKem({ lattice: mlKem768, curve: 'P-256', label: 'MLKEM768-P256' }) },
  { name: 'MLKEM1024-P384', aliases: ['MLKEM1024-ECDH-P384-SHA3-256'], oid: `${PKIX}.63`, jose: 'MLKEM1024-P384', hpkeId: 0x51,
    ...hybridKem({ lattice: mlKem1024, curve: 'P-384', label: 'MLKEM1024-P384' }) },

  mlDsa44, mlDsa65, mlDsa87,
  ...slhDsa('SHA2', 20),
  ...slhDsa('SHAKE', 26),

  { ...FALCON, name: 'Falcon512', level: 1, oid: '1.3.9999.3.11', publicKeyLength: 897, privateKeyLength: 1281 },
  { ...FALCON, name: 'Falcon1024', level: 5, oid: '1.3.9999.3.14', publicKeyLength: 1793, privateKeyLength: 2305 },

  { name: 'MLDSA44-Ed25519', aliases: ['MLDSA44-Ed25519-SHA512'], oid: `${PKIX}.39`, jose: 'ML-DSA-44-Ed25519',
    ...composite({ lattice: mlDsa44, curve: 'Ed25519', label: 'COMPSIG-MLDSA44-Ed25519-SHA512' }) },
  { name: 'MLDSA65-Ed25519', aliases: ['MLDSA65-Ed25519-SHA512'], oid: `${PKIX}.48`, jose: 'ML-DSA-65-Ed25519',
    ...composite({ lattice: mlDsa65, curve: 'Ed25519', label: 'COMPSIG-MLDSA65-Ed25519-SHA512' }) },
  { name: 'MLDSA65-ECDSA-P256', aliases: ['MLDSA65-ECDSA-P256-SHA512'], oid: `${PKIX}.45`,
    ...composite({ lattice: mlDsa65, curve: 'P-256', label: 'COMPSIG-MLDSA65-ECDSA-P256-SHA512' }) },
  { name: 'MLDSA87-ECDSA-P384', aliases: ['MLDSA87-ECDSA-P384-SHA512'], oid: `${PKIX}.49`,
    ...composite({ lattice: mlDsa87, curve: 'P-384', label: 'COMPSIG-MLDSA87-ECDSA-P384-SHA512' }) },
  { name: 'MLDSA87-Ed448', aliases: ['MLDSA87-Ed448-SHAKE256'], oid: `${PKIX}.51`, jose: 'ML-DSA-87-Ed448',
    ...composite({ lattice: mlDsa87, curve: 'Ed448', label: 'COMPSIG-MLDSA87-Ed448-SHAKE256' }) },

  { ...HKDF, name: 'HKDF-SHA256', hash: 'sha256', maxLength: 255 * 32 },
  { ...HKDF, name: 'HKDF-SHA384', hash: 'sha384', maxLength: 255 * 48 },
  { ...HKDF, name: 'HKDF-SHA512', hash: 'sha512', maxLength: 255 * 64 },
] as const satisfies readonly (Algorithm & FamilyFields)[];

/** The names of the algorithms of some families, as a union. */
export type NameOf<Family extends Algorithm['family']> = Extract<(typeof ROWS)[number], { family: Family }>['name'];
export type KeyAlgorithmName = NameOf<KeyAlgorithm['family']>;

export const ALGORITHMS: readonly Algorithm[] = ROWS;
export const KEY_ALGORITHMS: readonly KeyAlgorithm[] = ALGORITHMS.filter((row) => row.type !== 'kdf');

const TYPE_NAMES: Record<AlgorithmType, string> = {
  kem: 'a key encapsulation algorithm',
  signature: 'a signature algorithm',
  kdf: 'a key derivation function',
};

function normalize(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

const byName = new Map(ALGORITHMS.flatMap((row) => [row.name, ...row.aliases].map((name) => [normalize(name), row])));

/** Finds an algorithm by its name or an alias, without regard to case, hyphens or underscores. */
export function findAlgorithm(name: string): Algorithm | undefined {
  return byName.get(normalize(name));
}

export function isOfType<Type extends AlgorithmType>(algorithm: Algorithm, type: Type): algorithm is AlgorithmOf<Type> {
  return algorithm.type === type;
}

export function algorithmsOf<Type extends AlgorithmType>(type: Type): AlgorithmOf<Type>[] {
  return ALGORITHMS.filter((row) => isOfType(row, type));
}

export function requireAlgorithm<Type extends AlgorithmType>(name: string, type: Type): AlgorithmOf<Type> {
  const found = findAlgorithm(name);
  if (found && isOfType(found, type)) return found;

  const names = algorithmsOf(type).map((row) => row.name);
  const choices = `Use one of ${names.join(', ')}.`;
  if (found) {
    const mismatch = `${quote(name)} is ${TYPE_NAMES[found.type]}, but ${TYPE_NAMES[type]} is needed.`;
    throw new QubessecError('wrong_algorithm', `${mismatch} ${choices}`);
  }
  const nearest = nearestName(name, names);
  const hint = nearest.isClose ? ` Did you mean ${nearest.name}?` : '';
  throw new QubessecError('unknown_algorithm', `${quote(name)} is not a known algorithm.${hint} ${choices}`);
}

/** The degree of Falcon's polynomials. The public key is a header byte and one polynomial, at 14 bits a coefficient. */
export function falconDegree({ publicKeyLength }: KeyAlgorithm): number {
  return ((publicKeyLength - 1) * 8) / 14;
}
