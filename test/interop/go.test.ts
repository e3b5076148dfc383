import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { fromText, toBase64, toHex, toText } from '../../shared/bytes.ts';
import { algorithmsOf } from '../../shared/crypto/algorithms.ts';
import { open } from '../../shared/crypto/hpke.ts';
import { decapsulate, encapsulate } from '../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../shared/crypto/key-pair.ts';
import { openSealedValues, sealValue } from '../../shared/crypto/sealed-value.ts';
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

  // These numbers are the manual's, and must not come from our own tables.
  describe.each([
    ['ML-KEM-768', { kem: 0x0041, kdf: 1, seedLength: 64 }],
    ['ML-KEM-1024', { kem: 0x0042, kdf: 2, seedLength: 64 }],
    ['X-Wing', { kem: 0x647a, kdf: 1, seedLength: 32 }],
    ['MLKEM768-P256', { kem: 0x0050, kdf: 1 }],
    ['MLKEM1024-P384', { kem: 0x0051, kdf: 2 }],
  ])('with a sealing key of %s', (name, suite) => {
    const newKey = () => generateKeyPair(kems.find((algorithm) => algorithm.name === name));
    const scopes = [undefined, ['web', 'api']].map((serviceAccounts) => ({
      namespace: 'shop',
      name: 'db',
      serviceAccounts,
    }));
    const requestFor = (scope) => ({ ...suite, ...scope, accounts: scope.serviceAccounts, entry: 'password' });

    it.each(scopes)('seals a value for the accounts $serviceAccounts that we open', async (scope) => {
      const key = await newKey();
      const { value } = await go('seal-value', key, { ...requestFor(scope), plaintext: toBase64(fromText('hello')) });
      const { opened } = await openSealedValues([key], scope, [['password', toBase64(value)]]);
      expect(toText(opened.get('password'))).toBe('hello');
    });

    // Go takes a private key only as a seed.
    it.each(suite.seedLength ? scopes : [])(
      'opens our value for the accounts $serviceAccounts, and only there',
      async (scope) => {
        const key = await newKey();
        const request = {
          ...requestFor(scope),
          ciphertext: await sealValue(key.publicKey, scope, 'password', fromText('hello')),
        };
        expect(toText((await go('open-value', key, request)).plaintext)).toBe('hello');
        await expect(go('open-value', key, { ...request, namespace: 'bank' })).rejects.toThrow(/authentication failed/);
      },
    );
  });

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
