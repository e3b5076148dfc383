import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

const moduleUrl = (path) => JSON.stringify(new URL(`../../../../shared/${path}.ts`, import.meta.url));

/** The error state lasts as long as its process, so each case gets one. Returns what each step threw. */
async function withFault(fault, steps) {
  const script = `
    import { findAlgorithm as row } from ${moduleUrl('crypto/algorithms')};
    import { open, seal } from ${moduleUrl('crypto/hpke')};
    import { deriveKey } from ${moduleUrl('crypto/kdf')};
    import { encapsulate } from ${moduleUrl('crypto/kem')};
    import { generateKeyPair } from ${moduleUrl('crypto/key-pair')};
    import { sign } from ${moduleUrl('crypto/signature')};
    import { selfTestFailure } from ${moduleUrl('crypto/selftest/state')};
    const bytes = new Uint8Array(32), errors = [];
    let key, signing;
    for (const step of [${steps.map((step) => `async () => ${step}`)}]) errors.push(await step().then(() => null, (e) => e.code));
    console.log(JSON.stringify({ errors, latched: selfTestFailure() }));`;
  const faults = new URL(`faults.ts?${fault}`, import.meta.url).href;
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--import',
    faults,
    '--input-type=module',
    '-e',
    script,
  ]);
  return JSON.parse(stdout);
}

const FAILED = 'self_test_failed';
const generate = (name) => `generateKeyPair(row('${name}'))`;
const derive = `deriveKey(row('HKDF-SHA256'), bytes, { length: 32 })`;

it.each([
  ['decapsulate', generate('ML-KEM-768'), 'known-answer test of ML-KEM-768'],
  ['encapsulate', generate('ML-KEM-768'), 'known-answer test of ML-KEM-768'],
  ['diffieHellman', generate('X-Wing'), 'known-answer test of X-Wing'],
  ['sign', generate('ML-DSA-44'), 'known-answer test of ML-DSA-44'],
  ['verify', generate('MLDSA44-Ed25519'), 'known-answer test of MLDSA44-Ed25519'],
  ['hkdfSync', derive, 'known-answer test of HKDF-SHA256'],
  ['encapsulate&after=1', generate('ML-KEM-768'), 'pairwise test of a new ML-KEM-768'],
  ['sign&after=1', generate('ML-DSA-44'), 'pairwise test of a new ML-DSA-44'],
])('a fault in %s latches the error state at first use', async (fault, step, words) => {
  const { errors, latched } = await withFault(`spoil=${fault}`, [step]);
  expect(errors).toEqual([FAILED]);
  expect(latched).toContain(words);
});

it('stops algorithms and keys that worked before', async () => {
  const uses = ['encapsulate(key.publicKey)', 'sign(signing, bytes)', 'seal(key.publicKey, bytes)', derive];
  const { errors } = await withFault('spoil=diffieHellman', [
    `(key = await ${generate('ML-KEM-512')}, signing = await ${generate('ML-DSA-44')})`,
    ...uses,
    generate('X-Wing'),
    ...uses,
    'open(key, new Uint8Array(800))',
  ]);
  expect(errors).toEqual([...Array(5).fill(null), ...Array(6).fill(FAILED)]);
});
