import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:tls';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { modeOf, ok, refusal } from '../cli/keys/shell.ts';
import { manifest, withInput } from '../support/offline.ts';
import { inScratchFolder } from '../support/scratch-folder.ts';
import { lacks, run } from './toolchain.ts';

inScratchFolder();

const SECRET = 'out/default/secrets/api';
const KEYTOOL = process.env.JAVA_HOME ? `${process.env.JAVA_HOME}/bin/keytool` : 'keytool';
const ENTRY = ['-alias', 'tls', '-keystore', 'api.p12', '-storepass', 'change it'];
const javaVersion = Number(/version "(\d+)/.exec(spawnSync(KEYTOOL, ['-J-version']).stderr)?.[1]);
const convert = (source) => `convert ${source} --to pkcs12 --passphrase-file passphrase --out api.p12`;

beforeEach(async () => {
  const certificate = (name, spec) => manifest('qc', name, { algorithm: 'ML-DSA-65', commonName: name, ...spec });
  const chain = [
    certificate('root', { certType: 'ca' }),
    certificate('issuer', { certType: 'ca', parentCARef: { name: 'root' } }),
    certificate('api', { certType: 'server', parentCARef: { name: 'issuer' }, subjectAltNames: ['api'] }),
  ];
  const { code, stderr } = await withInput(['run', '--out', 'out'], chain);
  expect(code, stderr).toBe(0);
  writeFileSync('passphrase', 'change it\n');
  await ok(convert(SECRET));
});

it('OpenSSL serves TLS from the file, with the whole chain, and refuses another passphrase', async () => {
  const pfx = readFileSync('api.p12');
  const server = createServer({ pfx, passphrase: 'change it' }, (socket) => socket.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const client = connect(server.address().port, '127.0.0.1', {
    servername: 'api',
    ca: readFileSync(`${SECRET}/ca.crt`),
  });
  await once(client, 'secureConnect');
  expect([client.authorized, modeOf('api.p12')]).toEqual([true, 0o600]);
  client.destroy();
  expect(() => createServer({ pfx, passphrase: 'other' })).toThrow(/mac verify failure/);
});

it.skipIf(lacks(KEYTOOL))('keytool finds the key with its chain under the alias', async () => {
  const listing = await run(KEYTOOL, ['-list', '-v', ...ENTRY]);
  expect(listing).toMatch(
    /Entry type: PrivateKeyEntry\s+Certificate chain length: 2\s+Certificate\[1\]:\s+Owner: CN=api/,
  );
});

// Java has ML-DSA from version 24.
it.runIf(javaVersion >= 24)('Java signs with the key', async () => {
  const request = await run(KEYTOOL, ['-certreq', ...ENTRY]);
  expect(await run(KEYTOOL, ['-printcertreq'], { input: request })).toMatch(/Subject: CN=api[^]*ML-DSA/);
});

it("takes one PEM file, but not a key with another's certificate", async () => {
  const bundle = (owner) =>
    readFileSync(`${SECRET}/tls.key`, 'utf8') + readFileSync(`${SECRET}/../${owner}/tls.crt`, 'utf8');
  await ok(`${convert('-')} --force`, { stdin: bundle('api') });
  expect(await refusal(1, `${convert('-')} --force`, { stdin: bundle('root') })).toContain('its own certificate');
});
