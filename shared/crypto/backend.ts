import { testKem, testSignature } from './selftest/known-answers.ts';
import { requireOperational } from './selftest/state.ts';
import type { KemAlgorithm, KeyAlgorithm, SignatureAlgorithm } from './algorithms.ts';
import { composite } from './schemes/composite.ts';
import { hybridKem } from './schemes/hybrid-kem.ts';
import { nobleBackend } from './schemes/noble.ts';
import { hasPostQuantumOpenssl, opensslBackend } from './schemes/openssl.ts';
import type { Backend, KemScheme, SignatureScheme } from './schemes/scheme.ts';

let backend: Backend | undefined;
// Keyed by name, not by object: an algorithm that comes back from a worker thread is a copy.
const kems = new Map<string, Promise<KemScheme>>();
const signatures = new Map<string, Promise<SignatureScheme>>();

export function activeBackend(): Backend {
  return (backend ??= hasPostQuantumOpenssl() ? opensslBackend : nobleBackend);
}

/** What to tell whoever runs this Node, if it cannot use OpenSSL. */
export function fallbackWarning(): string | undefined {
  if (activeBackend() === opensslBackend) return undefined;
  return `Node ${process.version} cannot use OpenSSL for post-quantum keys. The noble back end is slower and makes no constant-time claim. Use the latest Node 24, or a base image that has it.`;
}

/** Replaces the back end of this thread, for keys loaded from now on. Its algorithms are tested afresh. */
export function useBackend(chosen: Backend): void {
  backend = chosen;
  kems.clear();
  signatures.clear();
}

async function buildKem(algorithm: KemAlgorithm): Promise<KemScheme> {
  const { parts } = algorithm;
  const mlKem = await activeBackend().mlKem(parts?.lattice ?? algorithm);
  return parts ? hybridKem(algorithm, parts, mlKem) : mlKem;
}

async function buildSignature(algorithm: SignatureAlgorithm): Promise<SignatureScheme> {
  const { family, parts } = algorithm;
  if (family === 'Falcon') return (await import('./schemes/falcon.ts')).falcon(algorithm);
  if (family === 'SLH-DSA') return activeBackend().slhDsa(algorithm);
  const mlDsa = await activeBackend().mlDsa(parts?.lattice ?? algorithm);
  return parts ? composite(parts, mlDsa) : mlDsa;
}

function testedOnce<Row extends KeyAlgorithm, S>(
  tested: Map<string, Promise<S>>,
  build: (algorithm: Row) => Promise<S>,
  test: (algorithm: Row, scheme: S) => Promise<void> | void,
): (algorithm: Row) => Promise<S> {
  return (algorithm) => {
    requireOperational();
    let scheme = tested.get(algorithm.name);
    if (!scheme) {
      scheme = build(algorithm).then(async (built) => {
        await test(algorithm, built);
        return built;
      });
      tested.set(algorithm.name, scheme);
    }
    return scheme;
  };
}

/** An algorithm's operations. The first call runs its known-answer test; after any failed self-test, every call throws. */
export const kemScheme = testedOnce(kems, buildKem, testKem);
export const signatureScheme = testedOnce(signatures, buildSignature, testSignature);

/** For reading keys, which must be quick. A slow algorithm's test takes seconds, so it waits for the first operation. */
export function signatureSchemeForReading(algorithm: SignatureAlgorithm): Promise<SignatureScheme> {
  requireOperational();
  return algorithm.slow ? buildSignature(algorithm) : signatureScheme(algorithm);
}
