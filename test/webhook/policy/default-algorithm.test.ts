import { describe, expect, it } from 'vitest';
import { chooseAlgorithm } from '../../../webhook/policy/default-algorithm.ts';
import { NAMESPACE, cacheOf, policy } from './objects.ts';

async function choose(type, purpose, ...specs) {
  const cache = cacheOf(...specs.map((spec, index) => policy(spec, `policy-${index}`)));
  return (await chooseAlgorithm({ type, defaultMode: 'hybrid', ...purpose }, NAMESPACE, cache)).name;
}

it.each([
  [{}, 'X-Wing', 'MLDSA65-Ed25519'],
  [{ securityLevel: 1 }, 'X-Wing', 'MLDSA44-Ed25519'],
  [{ securityLevel: 3 }, 'X-Wing', 'MLDSA65-Ed25519'],
  [{ securityLevel: 5 }, 'MLKEM1024-P384', 'MLDSA87-Ed448'],
  [{ securityLevel: 1, mode: 'pq-only' }, 'ML-KEM-512', 'ML-DSA-44'],
  [{ securityLevel: 3, mode: 'pq-only' }, 'ML-KEM-768', 'ML-DSA-65'],
  [{ securityLevel: 5, mode: 'pq-only' }, 'ML-KEM-1024', 'ML-DSA-87'],
  [{ defaultMode: 'pq-only' }, 'ML-KEM-768', 'ML-DSA-65'],
  [{ useCase: 'iot-device' }, 'X-Wing', 'MLDSA44-Ed25519'],
  [{ useCase: 'vpn-tunnel', mode: 'pq-only' }, 'ML-KEM-768', 'ML-DSA-65'],
  [{ useCase: 'healthcare-records' }, 'MLKEM1024-P384', 'MLDSA87-Ed448'],
])('picks for %j the KEM %s and the signature algorithm %s', async (purpose, kem, signature) => {
  expect([await choose('kem', purpose), await choose('signature', purpose)]).toEqual([kem, signature]);
});

describe('under policies', () => {
  it('raises the level', async () => {
    expect(await choose('kem', { useCase: 'iot-device' }, { minSecurityLevel: 5 })).toBe('MLKEM1024-P384');
  });

  it('gives up the default mode', async () => {
    expect(await choose('kem', {}, { compliance: 'cnsa2' })).toBe('ML-KEM-1024');
    expect(await choose('signature', { defaultMode: 'pq-only' }, { requireHybrid: true })).toBe('MLDSA65-Ed25519');
  });

  it('gives up the default mode before the default level', async () => {
    expect(await choose('signature', {}, { allowedAlgorithms: ['MLDSA44-Ed25519', 'ML-DSA-65'] })).toBe('ML-DSA-65');
    expect(await choose('signature', {}, { allowedAlgorithms: ['Falcon512', 'ML-DSA-44'] })).toBe('ML-DSA-44');
  });

  it('satisfies several at once, with an algorithm that is no first choice if need be', async () => {
    const listed = { allowedAlgorithms: ['ML-KEM-768', 'MLKEM768-P256'] };
    expect(await choose('kem', { defaultMode: 'pq-only' }, listed, { requireHybrid: true })).toBe('MLKEM768-P256');
  });

  it('never gives less than the stated level, or another mode than the stated one', async () => {
    expect(await choose('kem', { securityLevel: 5 }, { allowedAlgorithms: ['X-Wing'] })).toBe('MLKEM1024-P384');
    expect(await choose('kem', { mode: 'pq-only' }, { requireHybrid: true })).toBe('ML-KEM-768');
  });

  it.each(['warn', 'audit'])('is not steered by a policy in mode %s', async (mode) => {
    expect(await choose('kem', {}, { mode, compliance: 'cnsa2' })).toBe('X-Wing');
  });
});
