import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { fromText, toBase64, toHex, toText } from '../../shared/bytes.ts';
import { algorithmsOf } from '../../shared/crypto/algorithms.ts';
import { open } from '../../shared/crypto/hpke.ts';
import { decapsulate, encapsulate } from '../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../shared/crypto/key-pair.ts';
import { writePrivateKey, writePublicKey } from '../../shared/formats/pem.ts';
import { onEachBackend } from '../shared/crypto/backends.ts';
import { CACHE, lacks, run } from './toolchain.ts';

const program = join(CACHE, 'interop-go');

async function go(command, key, request) {
  const keys = { publicKey: toText(writePublicKey(key.publicKey)), privateKey: toText(writePrivateKey(key)) };
  const answer = JSON.parse(await run(program, [command], { input: JSON.stringify({ ...keys, ...request }) }));
  return Object.fromEntries(Object.entries(answer).map(([name, value]) => [name, Buffer.from(value, 'base64')]));
}

describe.skipIf(lacks('go'))("Go's standard library", () => {
  // An older Go fetches the version that go.mod names.
  beforeAll(() => run('go', ['build', '-buildvcs=false', '-o', program], { cwd: join(import.meta.dirname, 'go') }));

  // Go has no ML-KEM-512.
  const kems = algorithmsOf('kem').filter(({ level }) => level > 1);

  onEachBackend(() => {
    it.each(kems.filter(({ hybrid }) => !hybrid))('reaches the same $name secrets, both ways', async (algorithm) => {
      const key = await generateKeyPair(algorithm);
      const ours = await encapsulate(key.publicKey);
      const { received, sent, ciphertext } = await go('exchange', key, { ciphertext: toBase64(ours.ciphertext) });
      expect(toHex(received)).toBe(toHex(ours.sharedSecret));
      expect(toHex(await decapsulate(key, ciphertext))).toBe(toHex(sent));
    });

    it.each(kems)('sends HPKE messages to our $name key', async (algorithm) => {
      const key = await generateKeyPair(algorithm);
      const request = {
        kem: algorithm.hpkeId,
        kdf: algorithm.level === 5 ? 2 : 1,
        plaintext: toBase64(fromText('hello')),
      };
      for (const [aead, id] of [
        ['AES-256-GCM', 2],
        ['ChaCha20-Poly1305', 3],
      ]) {
        const { message } = await go('seal', key, { ...request, aead: id });
        expect(toText(await open(key, message, { aead, info: fromText('info') }))).toBe('hello');
      }
    });
  });
});
