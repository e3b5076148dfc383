import { spawn } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { fromText, toHex } from '../../shared/bytes.ts';
import { algorithmsOf } from '../../shared/crypto/algorithms.ts';
import { encapsulate } from '../../shared/crypto/kem.ts';
import { generateKeyPair } from '../../shared/crypto/key-pair.ts';
import { sign, verify } from '../../shared/crypto/signature.ts';
import { keyToDer } from '../../shared/formats/der.ts';
import { issue } from '../shared/x509/issuing.ts';
import { CACHE, lacks, run } from './toolchain.ts';

const VERSION = '1.87';
const jar = join(CACHE, `bcprov-jdk18on-${VERSION}.jar`);
const message = fromText('message');

describe.skipIf(lacks('javac', 'mvn'))('Bouncy Castle', () => {
  let java, answers, root;

  async function ask(command, { oid }, ...args) {
    java.stdin.write(`${[command, oid, ...args.map(toHex)].join(' ')}\n`);
    return (await answers.next()).value;
  }

  beforeAll(async () => {
    if (!existsSync(jar)) {
      mkdirSync(CACHE, { recursive: true });
      const artifact = `-Dartifact=org.bouncycastle:bcprov-jdk18on:${VERSION}`;
      await run('mvn', ['--batch-mode', '--quiet', 'dependency:copy', artifact, `-DoutputDirectory=${CACHE}`], {
        cwd: CACHE,
      });
    }
    java = spawn('java', ['-cp', jar, join(import.meta.dirname, 'java/Check.java')], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    answers = createInterface(java.stdout)[Symbol.asyncIterator]();
    root = await issue('ML-DSA-65', { role: 'ca' });
  });

  afterAll(() => java?.stdin.end());

  // OpenSSL checks every SLH-DSA set; one of each hash is enough here.
  const signatures = algorithmsOf('signature').filter(
    ({ family, name }) => family !== 'SLH-DSA' || name.endsWith('128f'),
  );

  describe.each(signatures)('with $name', (algorithm) => {
    let ca;
    beforeAll(async () => {
      ca = await issue(algorithm.name, { role: 'ca', parent: root });
    });

    it('verifies our chain', async () => {
      const leaf = await issue('ML-DSA-44', { parent: ca });
      expect(await ask('issued', algorithm, ca.certificate.der, root.certificate.der)).toBe('true');
      expect(await ask('issued', algorithm, leaf.certificate.der, ca.certificate.der)).toBe('true');
      expect(await ask('issued', algorithm, leaf.certificate.der, root.certificate.der)).toContain('Exception');
    });

    it('verifies our signature', async () => {
      const context = fromText(algorithm.takesContext ? 'context' : '');
      const signature = await sign(ca.key, message, context);
      expect(await ask('verify', algorithm, ca.certificate.der, message, signature, context)).toBe('true');
      expect(await ask('verify', algorithm, ca.certificate.der, fromText('other'), signature, context)).toBe('false');
    });

    it('signs with our private key', async () => {
      const signature = await ask('sign', algorithm, keyToDer(ca.key), message);
      expect(signature).toMatch(/^[0-9a-f]+$/);
      expect(await verify(ca.key.publicKey, message, Buffer.from(signature, 'hex'))).toBe(true);
    });
  });

  it.each(algorithmsOf('kem'))('decapsulates with our $name private key', async (algorithm) => {
    const key = await generateKeyPair(algorithm);
    const { ciphertext, sharedSecret } = await encapsulate(key.publicKey);
    expect(await ask('decapsulate', algorithm, keyToDer(key), ciphertext)).toBe(toHex(sharedSecret));
  });
});
