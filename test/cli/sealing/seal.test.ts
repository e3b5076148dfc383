import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { qubessec } from '../../support/command.ts';
import { inScratchFolder } from '../../support/scratch-folder.ts';
import { ok, refusal, run, SAVED_AS } from '../keys/shell.ts';
import { applyKey, backUp, documents, PRIVATE, PUBLIC, sealTo, valuesIn } from './keys.ts';

inScratchFolder();
beforeEach(() => applyKey());

const SECRET = 'apiVersion: v1\nkind: Secret\nmetadata: { name: db }\n';
const sealed = (path) => documents(readFileSync(path, 'utf8'));

describe('from manifests', () => {
  test('gives a resource that validates, and that run turns into the same Secret', async () => {
    const stdin = `${SECRET}type: kubernetes.io/basic-auth\ndata: { username: YXBw, password: b2xk }\nstringData: { password: hunter2 }`;
    await sealTo('db.yaml', '-f -', { stdin });

    expect(sealed('db.yaml')).toEqual([
      {
        apiVersion: 'qubessec.io/v1',
        kind: 'QuantumSealedSecret',
        metadata: { name: 'db', namespace: 'shop' },
        spec: {
          privateKeyRef: { name: 'sealing', namespace: 'keys' },
          type: 'kubernetes.io/basic-auth',
          encryptedData: { username: expect.any(String), password: expect.any(String) },
        },
      },
    ]);
    expect((await ok('validate -f db.yaml')).stdout).toContain('0 errors');
    await ok('run -f db.yaml --out out');
    expect(readFileSync('out/shop/secrets/db/password', 'utf8')).toBe('hunter2');
  });

  test('keeps labels and annotations, but none that holds a copy of the Secret', async () => {
    const copy = JSON.stringify({ kind: 'Secret', stringData: { password: 'hunter2' } });
    const annotations = {
      team: 'shop',
      'kubectl.kubernetes.io/last-applied-configuration': copy,
      'objectset.rio.cattle.io/applied': 'H4sIAAAA',
      'example.com/backup': copy,
      'qubessec.io/adopt': 'true',
    };
    const metadata = { name: 'db', uid: '1', creationTimestamp: null, labels: { app: 'db' }, annotations };
    const stdin = JSON.stringify({ apiVersion: 'v1', kind: 'Secret', metadata, stringData: { password: 'hunter2' } });
    const { stdout, stderr } = await run(`seal -k ${PUBLIC} -f - -o json`, { stdin });

    expect(JSON.parse(stdout).spec.secretTemplate).toEqual({ labels: { app: 'db' }, annotations: { team: 'shop' } });
    expect(stderr).toContain('"example.com/backup"');
    expect(stdout + stderr).not.toContain('hunter2');
  });

  test('leaves out a label or annotation that may be a digest of the values, and says so', async () => {
    const digest = 'cf5e81eb0924f811a703af219be28c97';
    const annotations = { 'reconcile.external-secrets.io/data-hash': digest, 'checksum/data': digest, commit: digest };
    const labels = { 'example.com/sha256': digest, 'vault.hashicorp.com/role': 'db', 'hash-ring': 'a' };
    const metadata = { name: 'db', labels, annotations };
    const stdin = JSON.stringify({ apiVersion: 'v1', kind: 'Secret', metadata, stringData: { password: 'hunter2' } });
    const { stdout, stderr } = await run(`seal -k ${PUBLIC} -f - -o json`, { stdin });

    expect(JSON.parse(stdout).spec.secretTemplate).toEqual({
      labels: { 'vault.hashicorp.com/role': 'db', 'hash-ring': 'a' },
      annotations: { commit: digest },
    });
    for (const name of ['sha256', 'data-hash', 'checksum/data']) expect(stderr).toContain(name);
  });

  test('warns of a name that ends in the digest which kustomize and kubectl append', async () => {
    const stderrFor = async (name) =>
      (await run(`seal -k ${PUBLIC} -f -`, { stdin: `${SECRET.replace('db', name)}stringData: { a: b }` })).stderr;
    expect(await stderrFor('db-4kh7mb68gk')).toContain('disableNameSuffixHash');
    expect(await stderrFor('db-production')).toBe('');
  });

  test('seals every Secret of a bundle for its own namespace, and leaves other kinds out', async () => {
    const secret = (namespace) =>
      `${SECRET.replace('db', `db, namespace: ${namespace}`)}stringData: { a: ${namespace} }\n`;
    const stdin = [secret('shop'), SECRET.replace('Secret', 'ConfigMap'), secret('bank')].join('---\n');
    const { stdout, stderr } = await run(`seal -k ${PUBLIC} -f - -o json`, { stdin });
    writeFileSync('all.json', stdout);

    expect(stderr).toContain('<stdin>:6: skipped ConfigMap "db"');
    expect(await valuesIn('all.json')).toEqual([{ a: 'shop' }, { a: 'bank' }]);
  });

  test.each([
    ['data: { password: hunter2! }', 'is not base64'],
    ['stringData: { password:hunter2 }', '"password:..." cannot be a key of a Secret'],
    ['stringData: { password: "hunter2 }', 'not valid YAML'],
    ['stringData: { password: [hunter2] }', 'must be text'],
    ['stringData: hunter2', 'must be a map'],
    ['stringData: {}', 'is empty'],
    ['type: kubernetes.io/tls\nstringData: { tls.key: hunter2 }', 'has no key "tls.crt"'],
    ['type: kubernetes.io/service-account-token\nstringData: { token: hunter2 }', 'credential for the cluster'],
    [`stringData: { a: hunter2 }\n---\n${SECRET}stringData: { a: hunter2 }`, 'is in the input twice'],
  ])('refuses %j without showing the value', async (fields, cause) => {
    const message = await refusal(1, `seal -k ${PUBLIC} -f -`, { stdin: SECRET + fields });
    expect(message).toContain(cause);
    expect(message).not.toContain('hunter2');
  });

  test('warns of a value that YAML took for a comment', async () => {
    const { stderr } = await run(`seal -k ${PUBLIC} -f -`, { stdin: `${SECRET}stringData:\n  password: #hunter2` });
    expect(stderr).toBe('Warning: The value of "password" in "db" is empty.\n');
  });
});

describe('from flags', () => {
  test('takes literals, files, folders, standard input and env files together', async () => {
    mkdirSync('folder/inner', { recursive: true });
    writeFileSync('folder/one', '1\r\n');
    writeFileSync('two.bin', Buffer.from([0, 255, 10]));
    writeFileSync('app.env', '# settings\n\n  USER=app\nURL=a=b#c\nTOKEN\n');
    const files = '--from-file folder --from-file two.bin --from-file piped=- --from-env-file app.env';
    await sealTo('db.yaml', `--name db --from-literal a=b=c ${files}`, { stdin: 'pipe\n', env: { TOKEN: 't' } });

    expect(await valuesIn('db.yaml')).toMatchObject([
      { a: 'b=c', one: '1\r\n', piped: 'pipe\n', USER: 'app', URL: 'a=b#c', TOKEN: 't' },
    ]);
    expect([...(await ok(`unseal -f db.yaml -k ${PRIVATE} --entry two.bin`)).bytes]).toEqual([0, 255, 10]);
  });

  test('takes a private key as a literal', async () => {
    const pem = readFileSync(`${PRIVATE}/private_key`, 'utf8');
    await qubessec(['seal', '-k', PUBLIC, '--name', 'db', '--from-literal', `pem=${pem}`, '--out', 'db.yaml']);
    expect(await valuesIn('db.yaml')).toEqual([{ pem }]);
  });

  test.each(['a byte-order mark', 'CRLF', 'UTF-16 from PowerShell'])('reads an env file with %s', async (form) => {
    await sealTo('db.yaml', '--name db --from-env-file -', { stdin: SAVED_AS[form]('A=blåbær\nB=2\n') });
    expect(await valuesIn('db.yaml')).toEqual([{ A: 'blåbær', B: '2' }]);
  });

  test.each(['"hunter2"', 'hunter2 # old', 'hunter2 '])('keeps the env value %j whole, and warns', async (value) => {
    const { stderr } = await run(`seal -k ${PUBLIC} --name db --from-env-file - --out db.yaml`, {
      stdin: `A=${value}`,
    });
    expect(stderr).toMatch(/^Warning: standard input, line 1: .* part of the value, as with kubectl\.\n$/);
    expect(await valuesIn('db.yaml')).toEqual([{ A: value }]);
  });

  test.each([
    ['--from-literal hunter2', '', 2, 'takes KEY=VALUE'],
    ['--from-litteral=a=hunter2', '', 2, "unknown option '--from-litteral...'"],
    ['--from-literal a=b hunter2', '', 2, 'too many arguments'],
    ['--from-literal a=hunter2 --from-literal a=hunter2', '', 1, '"a" is given twice'],
    ['--from-file a=hunter2', '', 1, 'no such file'],
    ['--from-file a=-', 'hunter2'.repeat(150_000), 1, 'over 1 MiB'],
    ['--from-literal b=hunter2 --from-file a=-', 'x'.repeat(2 ** 20), 1, 'The largest is "a"'],
    ['--prompt a=hunter2', '', 2, 'takes only a key'],
    ['--prompt a', 'hunter2', 2, 'needs a terminal'],
    ['--from-env-file -', 'A=1\nhunter2', 1, 'line 2: This line has no "="'],
    ['--from-env-file -', 'export A=hunter2', 1, 'Remove "export"'],
    ['--from-env-file -', Buffer.from('A=hunter2\xe5', 'latin1'), 1, 'legacy code page'],
  ])('refuses %s without showing the value (%#)', async (flags, stdin, code, cause) => {
    const message = await refusal(code, `seal -k ${PUBLIC} --name db ${flags}`, { stdin });
    expect(message).toContain(cause);
    expect(message).not.toContain('hunter2');
  });

  test('binds the values to the service accounts, in any order', async () => {
    await sealTo('db.yaml', '--name db --from-literal a=1 --service-account web,api --service-account api');
    expect(sealed('db.yaml')[0].spec.serviceAccounts).toEqual(['api', 'web']);
    expect((await run(`unseal -f db.yaml -k ${PRIVATE} --entry a`)).stdout).toBe('1');

    writeFileSync('db.yaml', readFileSync('db.yaml', 'utf8').replace('- web', '- other'));
    expect(await refusal(1, `unseal -f db.yaml -k ${PRIVATE}`)).toContain('value "a" cannot be opened');
  });
});

describe('the key', () => {
  const seal = (key) => `seal --name db --from-literal a=1 -o json -k ${key}`;
  const refOf = ({ stdout }) => JSON.parse(stdout).spec.privateKeyRef;

  test('is named by its saved resource, its Secret, its folder or --key-ref', async () => {
    backUp('backup.yaml');
    for (const key of [PUBLIC, 'backup.yaml', PRIVATE, `${PRIVATE}/public_key --key-ref keys/sealing`]) {
      expect(refOf(await ok(seal(key)))).toEqual({ name: 'sealing', namespace: 'keys' });
    }
  });

  test('is named after a bare file, with a warning', async () => {
    await ok(`convert ${PUBLIC} --out sealing.pub`);
    const result = await run(seal('sealing.pub'));
    expect(refOf(result)).toEqual({ name: 'sealing' });
    expect(result.stderr).toContain('add --key-ref NAMESPACE/NAME');
  });

  test('is refused if its source shows that it is no sealing key', async () => {
    await applyKey({ sealing: false }, 'plain');
    backUp('backup.yaml', 'plain');
    for (const key of [PUBLIC.replace('sealing', 'plain'), 'backup.yaml', 'out/keys/secrets/plain']) {
      expect(await refusal(1, seal(key))).toContain('is not a sealing key');
    }
    await ok('keygen -a ML-DSA-44 --out signing');
    expect(await refusal(1, seal('signing.pub'))).toContain('is a signature key');
  });
});

test('the shell completes flags, types and the file to merge into', async () => {
  const after = async (words) => (await run(`__complete seal ${words}`)).stdout;
  expect(await after('--from-e')).toMatch(/^--from-env-file\t/);
  expect(await after('--type kubernetes.io/t')).toBe('kubernetes.io/tls\n:4\n');
  expect(await after('--merge-into db')).toBe(':0\n');
});
