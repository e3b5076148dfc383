import crypto from 'node:crypto';
import { requireAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { decapsulate, encapsulate } from '../../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../../shared/crypto/key-pair.ts';
import { sign, verify } from '../../../shared/crypto/signature.ts';
import { writePrivateKey } from '../../../shared/formats/pem.ts';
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

/** Both halves are loaded from the bytes that will be stored, so that the pairwise test vouches for those. */
function newKeyPair({ name, privateKeyLength }) {
  const asymmetricKeyType = name.toLowerCase();
  const seed = crypto.randomBytes(privateKeyLength);
  const privateKey = crypto.createPrivateKey({ key: seed, format: 'raw-seed', asymmetricKeyType });
  const raw = crypto.createPublicKey(privateKey).export({ format: 'raw-public' });
  return { privateKey, publicKey: crypto.createPublicKey({ key: raw, format: 'raw-public', asymmetricKeyType }) };
}

async function kemOperations(algorithm) {
  const { ours, privateKey, publicKey } = await keysOf(algorithm);
  const { ciphertext } = crypto.encapsulate(publicKey);
  const test = (pair) => crypto.decapsulate(pair.privateKey, crypto.encapsulate(pair.publicKey).ciphertext);
  return {
    'key pair with its test': [() => generateKeyPair(algorithm), () => test(newKeyPair(algorithm))],
    encapsulate: [() => encapsulate(ours.publicKey), () => crypto.encapsulate(publicKey)],
    decapsulate: [() => decapsulate(ours, ciphertext), () => crypto.decapsulate(privateKey, ciphertext)],
  };
}

async function signatureOperations(algorithm) {
  const { ours, privateKey, publicKey } = await keysOf(algorithm);
  const signature = crypto.sign(null, MESSAGE, privateKey);
  const test = (pair) => crypto.verify(null, MESSAGE, pair.publicKey, crypto.sign(null, MESSAGE, pair.privateKey));
  return {
    'key pair with its test': [() => generateKeyPair(algorithm), () => test(newKeyPair(algorithm))],
    sign: [() => sign(ours, MESSAGE), () => crypto.sign(null, MESSAGE, privateKey)],
    verify: [
      () => verify(ours.publicKey, MESSAGE, signature),
      () => crypto.verify(null, MESSAGE, publicKey, signature),
    ],
  };
}

async function compare(name, ours, direct) {
  const { product, floor } = await interleave(
    { warmUp: 5, rounds: 41 },
    { product: () => microsecondsOf(ours), floor: () => microsecondsOf(direct) },
  );
  return { name, unit: 'µs', value: median(product), floor: median(floor) };
}

export async function measure() {
  const [kem, signature] = [requireAlgorithm('ML-KEM-1024', 'kem'), requireAlgorithm('ML-DSA-65', 'signature')];
  const operations = { [kem.name]: await kemOperations(kem), [signature.name]: await signatureOperations(signature) };
  const rows = [];
  for (const [algorithm, pairs] of Object.entries(operations)) {
    for (const [operation, pair] of Object.entries(pairs)) {
      rows.push({ ...(await compare(`${algorithm} ${operation}`, ...pair)), target: { mostRatio: 1.2 } });
    }
  }
  const untested = () => crypto.generateKeyPairSync('ml-kem-1024');
  return [
    ...rows,
    await compare(`${kem.name} key pair, against an untested one`, () => generateKeyPair(kem), untested),
  ];
}
