import { describe, expect, it } from 'vitest';
import { ALGORITHMS, KEY_ALGORITHMS, findAlgorithm, requireAlgorithm } from '../../../shared/crypto/algorithms.ts';

describe('the algorithm table', () => {
  it.each([
    ['Kyber768', 'ML-KEM-768'],
    ['ml_kem_1024', 'ML-KEM-1024'],
    ['CRYSTALS-Dilithium3', 'ML-DSA-65'],
    ['mlkem768-x25519', 'X-Wing'],
    ['falcon-512', 'Falcon512'],
    ['SLH-DSA-SHAKE-256F', 'SLH-DSA-SHAKE-256f'],
  ])('finds %s as %s', (given, name) => {
    expect(findAlgorithm(given).name).toBe(name);
  });

  it('gives no name and no OID to two algorithms', () => {
    for (const row of ALGORITHMS) for (const name of [row.name, ...row.aliases]) expect(findAlgorithm(name)).toBe(row);
    expect(new Set(KEY_ALGORITHMS.map(({ oid }) => oid)).size).toBe(KEY_ALGORITHMS.length);
  });

  it('does not take a property of every object for a name', () => {
    expect(findAlgorithm('constructor')).toBeUndefined();
  });

  it('names the value, the nearest name and the choices when it knows none', () => {
    expect(() => requireAlgorithm('ML-KEM-786', 'kem')).toThrow(/"ML-KEM-786".*Did you mean ML-KEM-768\?.*X-Wing/);
  });

  it('says so when an algorithm is of another type', () => {
    expect(() => requireAlgorithm('Dilithium2', 'kem')).toThrow('is a signature algorithm, but a key encapsulation');
  });
});
