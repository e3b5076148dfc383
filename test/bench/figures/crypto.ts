import crypto from 'node:crypto';
import { requireAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { decapsulate, encapsulate } from '../../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { sign, verify } from '../../../shared/crypto/signature.ts';
import { writePrivateKey } from '../../../shared/keys/pem.ts';
import { interleave, median } from '../support/rounds.ts';

const BATCH_MS = 20;
const MESSAGE = crypto.randomBytes(1024);

/** The floor's calls are not awaited, since node:crypto needs no promise. */
async function microsecondsOf(operation) {
  const start = performance.now();
  let calls = 0;
  for (; performance.now() < start + BATCH_MS; calls++) {
    const result = operation();
    if (result instanceof Promise) await result;
  }
  return (1000 * (performance.now() - start)) / calls;
}

/** One key pair, as we hold it and as node:crypto does. */
async function keysOf(algorithm) {
  const ours = await generateKeyPair(algorithm);
  const privateKey = crypto.createPrivateKey(Buffer.from(writePrivateKey(ours)));
  return { ours, privateKey, publicKey: crypto.createPublicKey(privateKey) };
}

async function kemOperations(algorithm) {
  const { ours, privateKey, publicKey } = await keysOf(algorithm);
  const { ciphertext } = crypto.encapsulate(publicKey);
  function generateAndTest() {
    const pair = crypto.generateKeyPairSync(privateKey.asymmetricKeyType);
    return crypto.decapsulate(pair.privateKey, crypto.encapsulate(pair.publicKey).ciphertext);
  }
  return {
    'key pair': [() => generateKeyPair(algorithm), generateAndTest],
    encapsulate: [() => encapsulate(ours.publicKey), () => crypto.encapsulate(publicKey)],
    decapsulate: [() => decapsulate(ours, ciphertext), () => crypto.decapsulate(privateKey, ciphertext)],
  };
}

async function signatureOperations(algorithm) {
  const { ours, privateKey, publicKey } = await keysOf(algorithm);
  const signature = crypto.sign(null, MESSAGE, privateKey);
  function generateAndTest() {
    const pair = crypto.generateKeyPairSync(privateKey.asymmetricKeyType);
    return crypto.verify(null, MESSAGE, pair.publicKey, crypto.sign(null, MESSAGE, pair.privateKey));
  }
  return {
    'key pair': [() => generateKeyPair(algorithm), generateAndTest],
    sign: [() => sign(ours, MESSAGE), () => crypto.sign(null, MESSAGE, privateKey)],
    verify: [
      () => verify(ours.publicKey, MESSAGE, signature),
      () => crypto.verify(null, MESSAGE, publicKey, signature),
    ],
  };
}

export async function measure() {
  const algorithms = {
    'ML-KEM-1024': await kemOperations(requireAlgorithm('ML-KEM-1024', 'kem')),
    'ML-DSA-65': await signatureOperations(requireAlgorithm('ML-DSA-65', 'signature')),
  };
  const rows = [];
  for (const [algorithm, operations] of Object.entries(algorithms)) {
    for (const [operation, [ours, direct]] of Object.entries(operations)) {
      const { product, floor } = await interleave(
        { warmUp: 5, rounds: 41 },
        { product: () => microsecondsOf(ours), floor: () => microsecondsOf(direct) },
      );
      const name = `${algorithm} ${operation}`;
      rows.push({ name, unit: 'µs', value: median(product), floor: median(floor), target: { mostRatio: 1.2 } });
    }
  }
  return rows;
}
