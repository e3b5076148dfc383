import { QubessecError } from '../errors.ts';
import { nearestName, quote } from '../problems.ts';

interface Row {
  readonly name: string;
  readonly aliases: readonly string[];
  /** The NIST security category, 1 to 5. A hybrid has that of its post-quantum part. */
  readonly level: number;
  readonly hybrid: boolean;
  /** An operation can take a second or more, so a server must not run it on its event loop. */
  readonly slow: boolean;
}

export type CurveName = 'X25519' | 'Ed25519' | 'Ed448' | 'P-256' | 'P-384';

/** What a hybrid is made of. The label separates its outputs from those of every other combination. */
export interface Parts<Lattice> {
  readonly lattice: Lattice;
  readonly curve: CurveName;
  readonly label: string;
}

interface KeyRow extends Row {
  readonly oid: string;
  readonly publicKeyLength: number;
  /** Of the form that we generate, which is the seed wherever the standard has one. */
  readonly privateKeyLength: number;
  /** Of the other form that FIPS 203 and FIPS 204 define. */
  readonly expandedKeyLength?: number;
  /** `alg` in a JWK, where one is defined. */
  readonly jose?: string;
  /** `alg` in a COSE_Key, where one is registered. */
  readonly cose?: number;
}

export interface KemAlgorithm extends KeyRow {
  readonly sort: 'kem';
  readonly family: 'ML-KEM' | 'hybrid-KEM';
  readonly ciphertextLength: number;
  readonly hpkeId: number;
  readonly parts?: Parts<KemAlgorithm>;
}

export interface SignatureAlgorithm extends KeyRow {
  readonly sort: 'signature';
  readonly family: 'ML-DSA' | 'SLH-DSA' | 'Falcon' | 'composite';
  readonly takesContext: boolean;
  /** Absent where it varies from one signature to the next. */
  readonly signatureLength?: number;
  readonly parts?: Parts<SignatureAlgorithm>;
}

export interface KdfAlgorithm extends Row {
  readonly sort: 'kdf';
  readonly family: 'HKDF';
  readonly hash: 'sha256' | 'sha384' | 'sha512';
  readonly maxLength: number;
}

export type KeyAlgorithm = KemAlgorithm | SignatureAlgorithm;
export type Algorithm = KeyAlgorithm | KdfAlgorithm;
export type Sort = Algorithm['sort'];
export type AlgorithmOf<S extends Sort> = Extract<Algorithm, { sort: S }>;

const NIST_KEM = '2.16.840.1.101.3.4.4';
const NIST_SIGNATURE = '2.16.840.1.101.3.4.3';
const PKIX = '1.3.6.1.5.5.7.6';

const ML_KEM = { sort: 'kem', family: 'ML-KEM', hybrid: false, slow: false, privateKeyLength: 64 } as const;
const HYBRID_KEM = { sort: 'kem', family: 'hybrid-KEM', hybrid: true, slow: false } as const;
const SIGNATURE = { sort: 'signature', hybrid: false, slow: false, takesContext: true } as const;
const ML_DSA = { ...SIGNATURE, family: 'ML-DSA', privateKeyLength: 32 } as const;
const FALCON = { ...SIGNATURE, family: 'Falcon', slow: true, takesContext: false, aliases: [] } as const;
const COMPOSITE = { ...SIGNATURE, family: 'composite', hybrid: true } as const;
// As a key derivation function even SHA-256 gives 256 bits of strength (NIST SP 800-57 part 1, table 3).
const HKDF = { sort: 'kdf', family: 'HKDF', hybrid: false, slow: false, level: 5, aliases: [] } as const;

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
function slhDsa(hash: 'SHA2' | 'SHAKE', firstArc: number): SignatureAlgorithm[] {
  const sets = [
    { set: '128s', level: 1, n: 16, signatureLength: 7856 },
    { set: '128f', level: 1, n: 16, signatureLength: 17088 },
    { set: '192s', level: 3, n: 24, signatureLength: 16224 },
    { set: '192f', level: 3, n: 24, signatureLength: 35664 },
    { set: '256s', level: 5, n: 32, signatureLength: 29792 },
    { set: '256f', level: 5, n: 32, signatureLength: 49856 },
  ];
  return sets.map(({ set, n, ...rest }, index) => {
    const name = `SLH-DSA-${hash}-${set}`;
    const oid = `${NIST_SIGNATURE}.${firstArc + index}`;
    const lengths = { publicKeyLength: 2 * n, privateKeyLength: 4 * n };
    return { ...SIGNATURE, ...rest, ...lengths, family: 'SLH-DSA', slow: true, name, aliases: [], jose: name, oid };
  });
}

// prettier-ignore
export const ALGORITHMS: readonly Algorithm[] = [
  mlKem512, mlKem768, mlKem1024,

  { ...HYBRID_KEM, name: 'X-Wing', aliases: ['MLKEM768-X25519'], level: 3, oid: '1.3.6.1.4.1.62253.25722',
    jose: 'MLKEM768-X25519', hpkeId: 0x647a, publicKeyLength: 1216, privateKeyLength: 32, ciphertextLength: 1120,
    parts: { lattice: mlKem768, curve: 'X25519', label: '\\.//^\\' } },
  // The CFRG gives these two no OID. LAMPS defines the same KEMs with an OID and a key format, which we use.
  { ...HYBRID_KEM, name: 'MLKEM768-P256', aliases: ['MLKEM768-ECDH-P256-SHA3-256'], level: 3, oid: `${PKIX}.59`,
    jose: 'MLKEM768-P256', hpkeId: 0x50, publicKeyLength: 1249, privateKeyLength: 115, ciphertextLength: 1153,
    parts: { lattice: mlKem768, curve: 'P-256', label: 'MLKEM768-P256' } },
  { ...HYBRID_KEM, name: 'MLKEM1024-P384', aliases: ['MLKEM1024-ECDH-P384-SHA3-256'], level: 5, oid: `${PKIX}.63`,
    jose: 'MLKEM1024-P384', hpkeId: 0x51, publicKeyLength: 1665, privateKeyLength: 128, ciphertextLength: 1665,
    parts: { lattice: mlKem1024, curve: 'P-384', label: 'MLKEM1024-P384' } },

  mlDsa44, mlDsa65, mlDsa87,
  ...slhDsa('SHA2', 20),
  ...slhDsa('SHAKE', 26),

  { ...FALCON, name: 'Falcon512', level: 1, oid: '1.3.9999.3.11', publicKeyLength: 897, privateKeyLength: 1281 },
  { ...FALCON, name: 'Falcon1024', level: 5, oid: '1.3.9999.3.14', publicKeyLength: 1793, privateKeyLength: 2305 },

  { ...COMPOSITE, name: 'MLDSA44-Ed25519', aliases: ['MLDSA44-Ed25519-SHA512'], level: 2, oid: `${PKIX}.39`,
    jose: 'ML-DSA-44-Ed25519', publicKeyLength: 1344, privateKeyLength: 64, signatureLength: 2484,
    parts: { lattice: mlDsa44, curve: 'Ed25519', label: 'COMPSIG-MLDSA44-Ed25519-SHA512' } },
  { ...COMPOSITE, name: 'MLDSA65-Ed25519', aliases: ['MLDSA65-Ed25519-SHA512'], level: 3, oid: `${PKIX}.48`,
    jose: 'ML-DSA-65-Ed25519', publicKeyLength: 1984, privateKeyLength: 64, signatureLength: 3373,
    parts: { lattice: mlDsa65, curve: 'Ed25519', label: 'COMPSIG-MLDSA65-Ed25519-SHA512' } },
  { ...COMPOSITE, name: 'MLDSA65-ECDSA-P256', aliases: ['MLDSA65-ECDSA-P256-SHA512'], level: 3, oid: `${PKIX}.45`,
    publicKeyLength: 2017, privateKeyLength: 83,
    parts: { lattice: mlDsa65, curve: 'P-256', label: 'COMPSIG-MLDSA65-ECDSA-P256-SHA512' } },
  { ...COMPOSITE, name: 'MLDSA87-ECDSA-P384', aliases: ['MLDSA87-ECDSA-P384-SHA512'], level: 5, oid: `${PKIX}.49`,
    publicKeyLength: 2689, privateKeyLength: 96,
    parts: { lattice: mlDsa87, curve: 'P-384', label: 'COMPSIG-MLDSA87-ECDSA-P384-SHA512' } },
  { ...COMPOSITE, name: 'MLDSA87-Ed448', aliases: ['MLDSA87-Ed448-SHAKE256'], level: 5, oid: `${PKIX}.51`,
    jose: 'ML-DSA-87-Ed448', publicKeyLength: 2649, privateKeyLength: 89, signatureLength: 4741,
    parts: { lattice: mlDsa87, curve: 'Ed448', label: 'COMPSIG-MLDSA87-Ed448-SHAKE256' } },

  { ...HKDF, name: 'HKDF-SHA256', hash: 'sha256', maxLength: 255 * 32 },
  { ...HKDF, name: 'HKDF-SHA384', hash: 'sha384', maxLength: 255 * 48 },
  { ...HKDF, name: 'HKDF-SHA512', hash: 'sha512', maxLength: 255 * 64 },
];

export const KEY_ALGORITHMS: readonly KeyAlgorithm[] = ALGORITHMS.filter((row) => row.sort !== 'kdf');

const SORT_NAMES: Record<Sort, string> = {
  kem: 'a key encapsulation algorithm',
  signature: 'a signature algorithm',
  kdf: 'a key derivation function',
};

function fold(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

const byName = new Map(ALGORITHMS.flatMap((row) => [row.name, ...row.aliases].map((name) => [fold(name), row])));

/** Finds an algorithm by its name or an alias, without regard to case, hyphens or underscores. */
export function findAlgorithm(name: string): Algorithm | undefined {
  return byName.get(fold(name));
}

export function isOfSort<S extends Sort>(algorithm: Algorithm, sort: S): algorithm is AlgorithmOf<S> {
  return algorithm.sort === sort;
}

export function algorithmsOf<S extends Sort>(sort: S): AlgorithmOf<S>[] {
  return ALGORITHMS.filter((row) => isOfSort(row, sort));
}

export function requireAlgorithm<S extends Sort>(name: string, sort: S): AlgorithmOf<S> {
  const found = findAlgorithm(name);
  if (found && isOfSort(found, sort)) return found;

  const names = algorithmsOf(sort).map((row) => row.name);
  const choices = `Use one of ${names.join(', ')}.`;
  if (found) {
    const mismatch = `${quote(name)} is ${SORT_NAMES[found.sort]}, but ${SORT_NAMES[sort]} is needed.`;
    throw new QubessecError('wrong_algorithm', `${mismatch} ${choices}`);
  }
  const nearest = nearestName(name, names);
  const hint = nearest.isClose ? ` Did you mean ${nearest.name}?` : '';
  throw new QubessecError('unknown_algorithm', `${quote(name)} is not a known algorithm.${hint} ${choices}`);
}
