import { afterAll, expect, it } from 'vitest';
import { fromText } from '../../../shared/bytes.ts';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { useBackend } from '../../../shared/crypto/backend.ts';
import { opensslBackend } from '../../../shared/crypto/schemes/openssl.ts';
import { sign, verify } from '../../../shared/crypto/signature.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { wipeKey } from '../../../shared/crypto/key.ts';
import { readPrivateKey, readPublicKey, writePrivateKey, writePublicKey } from '../../../shared/formats/pem.ts';
import { createWorkerPool } from '../../../webhook/workers/pool.ts';

const message = fromText('message');
const slhDsa = findAlgorithm('SLH-DSA-SHA2-128f');
const pool = createWorkerPool();
const operations = pool.operations('team');

afterAll(() => pool.close());

it.each(['SLH-DSA-SHA2-128f', 'Falcon512'])('makes and uses a %s key that this thread can use too', async (name) => {
  const key = await operations.generateKeyPair(findAlgorithm(name));
  await operations.checkKeyPair(key);
  const read = await readPrivateKey(writePrivateKey(key));
  expect(await verify(read.publicKey, message, await operations.sign(key, message))).toBe(true);
  expect(await operations.verify(key.publicKey, message, await sign(read, message))).toBe(true);
  expect(await operations.verify(key.publicKey, message, message)).toBe(false);
});

it('runs no operation and no known-answer test of a slow algorithm on this thread', async () => {
  const onThisThread = [];
  const spy = (name) => () => onThisThread.push(name);
  useBackend({
    ...opensslBackend,
    slhDsa: (algorithm) => ({
      generate: spy('generate'),
      loadPublic: () => ({ verify: spy('verify') }),
      loadPrivate: (raw) => ({ publicKey: raw.subarray(algorithm.publicKeyLength), sign: spy('sign') }),
    }),
  });
  const key = await readPrivateKey(writePrivateKey(await operations.generateKeyPair(slhDsa)));
  const publicKey = await readPublicKey(writePublicKey(key.publicKey));
  await operations.checkKeyPair(key);
  expect(await operations.verify(publicKey, message, await operations.sign(key, message))).toBe(true);
  expect(onThisThread).toEqual([]);
  useBackend(opensslBackend);
});

it("passes on a worker's refusal with its code, and refuses a wiped key", async () => {
  const key = await operations.generateKeyPair(slhDsa);
  const refusal = await operations.sign(key, message, new Uint8Array(256)).catch((error) => error);
  expect(refusal).toBeInstanceOf(QubessecError);
  expect(refusal.code).toBe('invalid_context');
  wipeKey(key);
  await expect(operations.sign(key, message)).rejects.toThrow('wiped');
});

it("honours the request's signal", async () => {
  const request = new AbortController();
  const made = pool.operations('team', request.signal).generateKeyPair(slhDsa);
  request.abort();
  await expect(made).rejects.toMatchObject({ code: 'deadline' });
});

it('stops a job that outlasts its limit', async () => {
  const impatient = createWorkerPool({ maxJobMs: 1 });
  await expect(impatient.operations('team').generateKeyPair(slhDsa)).rejects.toThrow('was stopped');
  await impatient.close();
});

it('needs no worker for a quick algorithm, and starts none once closed', async () => {
  const closed = createWorkerPool();
  await closed.close();
  await expect(closed.operations('team').generateKeyPair(findAlgorithm('ML-DSA-44'))).resolves.toBeDefined();
  await expect(closed.operations('team').generateKeyPair(slhDsa)).rejects.toThrow('shutting down');
});
