import { AEADS, testedAead } from '../aead.ts';
import { ALGORITHMS, type Algorithm } from '../algorithms.ts';
import { signatureScheme } from '../backend.ts';
import { generateKeyPair } from '../key-pair.ts';
import { wipeKey } from '../key.ts';
import { HASH_NAMES, requireTestedHash, requireTestedHkdf, requireTestedHmac } from './hashes.ts';

interface SelfTest {
  readonly name: string;
  readonly run: () => unknown;
}

async function testAlgorithm(algorithm: Algorithm): Promise<void> {
  if (algorithm.type === 'kdf') requireTestedHkdf(algorithm);
  // Its known-answer test signs and verifies already, and a second signature would double the wait.
  else if (algorithm.family === 'SLH-DSA') await signatureScheme(algorithm);
  // The known-answer test comes before an algorithm's first use, and the pairwise test with every new key.
  else wipeKey(await generateKeyPair(algorithm));
}

const SELF_TESTS: readonly SelfTest[] = [
  ...HASH_NAMES.map((name) => ({ name, run: () => requireTestedHash(name) })),
  { name: 'HMAC-SHA-256', run: requireTestedHmac },
  ...AEADS.map((name) => ({ name, run: () => testedAead(name) })),
  ...ALGORITHMS.map((algorithm) => ({ name: algorithm.name, run: () => testAlgorithm(algorithm) })),
];

/**
 * Runs every known-answer and pairwise test on this thread, and returns their names. The first failure latches the
 * error state and is thrown. SLH-DSA makes this take many seconds, so each pass is also reported as it comes.
 */
export async function runAllSelfTests(onPassed?: (name: string) => void): Promise<string[]> {
  for (const { name, run } of SELF_TESTS) {
    await run();
    onPassed?.(name);
  }
  return SELF_TESTS.map(({ name }) => name);
}
