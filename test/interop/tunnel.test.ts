// Other TLS stacks as the other end of a tunnel, with identities that `qubessec run` issued.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { dial, exchange, freePort, startAccept, startApp, startConnect } from '../sidecar/tunnel/rig.ts';
import { canUse } from '../support/built-command.ts';
import { qubessec } from '../support/command.ts';
import { debianCommand, debianMirror, unpackDebianPackages } from '../support/debian.ts';
import { resource } from '../support/memory-cluster.ts';
import { pod } from '../support/pods.ts';
import { eventually } from '../support/sidecar.ts';
import { CACHE, lacks, run } from './toolchain.ts';

const scratch = mkdtempSync(join(tmpdir(), 'qubessec-interop-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const idOf = (name) => `spiffe://example.org/ns/default/sa/${name}`;

/** Gives the Pod `name` an identity from a CA at `revision`. Call it with the revisions in order. */
async function identityOf(name, algorithm, revision) {
  const spec = { algorithm, certType: 'ca', commonName: 'CA', identity: { trustDomain: 'example.org' }, revision };
  const manifests = [
    resource('QuantumCertificate', 'ca', spec),
    pod({ identity: 'ca' }, { serviceAccountName: name }, { name }),
  ];
  const [file, out] = [join(scratch, 'manifests.json'), join(scratch, algorithm)];
  writeFileSync(file, JSON.stringify({ apiVersion: 'v1', kind: 'List', items: manifests }));
  const { code, stderr } = await qubessec(['run', '-f', file, '--out', out]);
  expect(code, stderr).toBe(0);
  const folder = join(out, 'default/pods', name, 'ca');
  const [certificate, key, roots] = ['tls.crt', 'tls.key', 'ca.crt'].map((file) => readFileSync(join(folder, file)));
  return { name, folder, credentials: { certificate, key, roots }, allow: [`default/${name}`] };
}

/** Runs a server until the test ends, and waits for its port. */
async function serve(port, program, args) {
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  onTestFinished(() => child.kill());
  await eventually(() => once(dial({ port }).end(), 'connect'));
}

const SETUPS = [
  { algorithm: 'ML-DSA-65', group: 'X25519MLKEM768' },
  { algorithm: 'ML-DSA-87', group: 'SecP384r1MLKEM1024' },
];

describe.each(SETUPS)('with $algorithm', ({ algorithm, group }) => {
  // One end knows only the first root. The other is two rotations on, so its chain carries cross-certificates.
  const identities = {};
  beforeAll(async () => {
    identities.old = await identityOf('old', algorithm, 1);
    await identityOf('between', algorithm, 2);
    identities.new = await identityOf('new', algorithm, 3);
  });

  describe.each([
    ['old', 'new'],
    ['new', 'old'],
  ])('a tunnel under the %s root and a peer under the %s', (ourRoot, theirRoot) => {
    let ours, theirs;
    beforeAll(() => void ([ours, theirs] = [identities[ourRoot], identities[theirRoot]]));
    const accept = async () => startAccept(ours.credentials, (await startApp()).port, { allow: theirs.allow });
    const connect = (port) => startConnect(ours.credentials, port, { allow: theirs.allow });

    describe.runIf(process.platform === 'linux' && canUse("Debian's packages", debianMirror()))('stunnel', () => {
      async function stunnel(isClient, target) {
        const [port, config] = [await freePort(), join(scratch, 'stunnel.conf')];
        const lines = [
          ...['foreground = quiet', 'syslog = no', 'pid =', '[tunnel]', `client = ${isClient ? 'yes' : 'no'}`],
          ...[`accept = 127.0.0.1:${port}`, `connect = 127.0.0.1:${target}`, `curves = ${group}`, 'verifyChain = yes'],
          ...[`cert = ${theirs.folder}/tls.crt`, `key = ${theirs.folder}/tls.key`, `CAfile = ${theirs.folder}/ca.crt`],
        ];
        writeFileSync(config, lines.join('\n'));
        await serve(port, ...debianCommand(await unpackDebianPackages(['stunnel4']), '/usr/bin/stunnel4', [config]));
        return { port };
      }

      it('is the client', async () => {
        const client = await stunnel(true, (await accept()).port);
        expect(await exchange(client, 'hello')).toEqual({ text: 'hello', ending: 'end' });
      });

      it('is the server', async () => {
        const server = await stunnel(false, (await startApp()).port);
        expect(await exchange(await connect(server.port), 'hello')).toEqual({ text: 'hello', ending: 'end' });
      });
    });

    describe.skipIf(lacks('go'))('Go with go-spiffe', () => {
      const program = join(CACHE, 'interop-go-tls');
      const expected = () => `${group} ML-DSA ${idOf(ours.name)}\nhello`;
      // An older Go fetches the version that go.mod names.
      const options = { cwd: join(import.meta.dirname, 'go-tls'), env: { ...process.env, GOTOOLCHAIN: 'auto' } };
      beforeAll(() => run('go', ['build', '-buildvcs=false', '-o', program], options));

      it('is the client', async () => {
        const args = ['client', theirs.folder, idOf(ours.name), String((await accept()).port)];
        expect(await run(program, args, { input: 'hello' })).toBe(expected());
        await expect(run(program, args.with(2, idOf('other')))).rejects.toThrow('unexpected ID');
      });

      it('is the server', async () => {
        const port = await freePort();
        await serve(port, program, ['server', theirs.folder, idOf(ours.name), String(port)]);
        expect(await exchange(await connect(port), 'hello')).toEqual({ text: expected(), ending: 'end' });
      });
    });
  });
});
