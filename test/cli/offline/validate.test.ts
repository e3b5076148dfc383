import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseManifests } from '../../../cli/manifests/manifest.ts';
import { formatManifests } from '../../../cli/manifests/write.ts';
import { qubessec } from '../../support/command.ts';
import { annotatedPod, manifest, runFolder, scratchFolder, snapshot, withInput } from '../../support/offline.ts';

const keyPair = manifest('qkkp', 'ledger', { algorithm: 'ML-KEM-768' });

function deployment(annotations) {
  const { metadata, spec } = annotatedPod(undefined, annotations);
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: { name: 'web' },
    spec: { template: { metadata, spec } },
  };
}

describe('validate', () => {
  it('skips what SOPS has encrypted, with a notice', async () => {
    const secret = {
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name: 'db' },
      data: { a: 'ENC[AES256_GCM,data:AA]' },
    };
    const { code, stderr } = await withInput(['validate', '--strict'], [{ ...secret, sops: { version: '3.13.1' } }]);
    expect([code, stderr]).toEqual([0, '<stdin>:1: skipped Secret "db": it is encrypted with SOPS.\n']);
  });

  it.each([
    ['Rollout', (template) => ({ spec: { template } }), 'spec.template.'],
    ['PodTemplate', (template) => ({ template }), 'template.'],
    ['JobSet', (template) => ({ spec: { jobs: [{}, { template }] } }), 'spec.jobs[1].template.'],
  ])('checks the Pod template of a %s, and inject finds it too', async (kind, around, path) => {
    const workload = (annotations) => ({
      apiVersion: 'example.com/v1',
      kind,
      metadata: { name: 'web' },
      ...around(deployment(annotations).spec.template),
    });
    const { code, stdout } = await withInput(['validate'], [keyPair, workload({ encapsulat: 'ledger' })]);
    expect([code, stdout]).toEqual([
      1,
      expect.stringContaining(`"web": ${path}metadata.annotations[qubessec.io/encapsulat]`),
    ]);

    const injected = await withInput(['inject', '-o', 'json'], [keyPair, workload({ encapsulate: 'ledger' })]);
    expect(JSON.parse(injected.stdout).items[1]).toMatchObject(
      around({ spec: { initContainers: [expect.anything()] } }),
    );
  });

  it.each([
    ['qubesec.io/', 1],
    ['Qubessec.io/', 1],
    ['kubesec.io/', 0],
    ['linkerd.io/', 0],
  ])('warns of the prefix %s %i times, on a Pod and in a template', async (prefix, times) => {
    for (const object of [annotatedPod('app', { sign: 'release' }), deployment({ sign: 'release' })]) {
      const { stdout } = await withInput(['validate'], formatManifests([object]).replace('qubessec.io/', prefix));
      expect(stdout.split('Did you mean qubessec.io/sign?').length - 1).toBe(times);
    }
  });

  it('refuses a JWS that would not fit in a Secret, and makes the largest that does', async () => {
    const signing = (length) => [
      manifest('qskp', 'release', { algorithm: 'ML-DSA-87' }),
      { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'note' }, stringData: { message: 'x'.repeat(length) } },
      manifest('qsm', 'signed', { privateKeyRef: { name: 'release' }, messageRef: { name: 'note' }, format: 'jws' }),
    ];
    const { stdout } = await withInput(['validate'], signing(900_000));
    const [, limit] = /would not fit in a Secret\. Use raw, or a message of up to (\d+) bytes/.exec(stdout);
    expect((await withInput(['validate'], signing(Number(limit)))).stdout).toContain('0 errors');
  });

  it('reports every file of a folder, broken ones too, with lines, and writes nothing', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'policies'));
    writeFileSync(join(folder, 'a.yaml'), formatManifests([keyPair]));
    writeFileSync(join(folder, 'b.yml'), 'kind: Secret\n\tdata: x');
    writeFileSync(join(folder, 'README.md'), '# Not: [a manifest');
    writeFileSync(join(folder, 'policies/p.json'), JSON.stringify(manifest('qp', 'top', { minSecurityLevel: 5 })));
    const before = snapshot(folder);
    const places = async (...flags) => {
      const { stdout } = await qubessec(['validate', '-o', 'json', ...flags, '-f', folder]);
      return JSON.parse(stdout).findings.map(({ file, line }) => `${file.slice(folder.length + 1)}:${line}`);
    };

    expect(await places()).toEqual([expect.stringMatching(/^b\.yml:/)]);
    expect(await places('-R')).toEqual([expect.stringMatching(/^b\.yml:/), 'a.yaml:6']);
    expect(snapshot(folder)).toEqual(before);
  });

  it('checks the template of a workload, at the line of the annotation', async () => {
    const { code, stdout } = await withInput(['validate'], [deployment({ encapsulate: 'ledger', kfd: 'x' }), keyPair]);
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /^<stdin>:10: error: Deployment "web": spec.template.metadata.annotations\[qubessec.io\/kfd\]/,
    );
  });

  it('warns of annotations on a workload that belong on its template', async () => {
    const misplaced = { ...deployment({}), metadata: annotatedPod('web', { encapsulate: 'ledger' }).metadata };
    expect((await withInput(['validate'], [misplaced])).stdout).toMatch(/^<stdin>:5: warning: .*Move them/);
  });

  it('only warns of a reference outside the input, unless it is strict', async () => {
    const objects = [manifest('qes', 'a', { publicKeyRef: { name: 'ledger' } }), deployment({ encapsulate: 'ledger' })];
    const { code, stdout } = await withInput(['validate'], objects);
    expect(code).toBe(0);
    expect(stdout).toContain('0 errors, 2 warnings');
    expect((await withInput(['validate', '--strict'], objects)).code).toBe(1);
  });

  it('fails on an input with no objects', async () => {
    expect(await withInput(['validate'], '# nothing\n')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no objects'),
    });
  });
});

describe.each([
  ['validate', (text) => withInput(['validate'], text)],
  ['run', (text) => runFolder().run(text)],
])('a slip, through %s', (_, apply) => {
  const text = (kind, spec, apiVersion = 'qubessec.io/v1') =>
    `apiVersion: ${apiVersion}\nkind: ${kind}\nmetadata:\n  name: a\nspec:\n  ${spec}\n`;

  it.each([
    [text('QuantumKEMKeyPair', 'secretName: a'), /:6: error.*Use outputSecretName/],
    [text('QuantumDerivedKey', 'keyType: AES-256'), /:6: error.*algorithm and keyLength/],
    [text('QuantumCertificate', 'domain: a.example'), /:6: error.*commonName/],
    [text('QuantumCertificate', 'days: 3'), /:6: error.*durationDays/],
    [
      text('QuantumCertificate', 'days: 3', 'qubesec.io/v1'),
      /:1: error.*qubessec migrate.*\n.*:6: error.*durationDays/,
    ],
    [text('QuantumCertificate', 'country: NO'), /:6: error.*in quotes/],
    [text('QuantumDerivedKey', 'salt: 1234'), /:6: error.*in quotes/],
    [text('QuantumKemKeyPair', 'revision: 1'), /:2: error.*nearest is QuantumKEMKeyPair/],
    [text('QuantumKEMKeyPair', 'revision: 1', 'qubessec.io/v1beta1'), /:1: error.*Use qubessec.io\/v1\./],
    [text('QuantumKEMKeyPair', '\nalgorithm: ML-KEM-1024'), /:7: error.*indentation/],
  ])('is refused with its remedy: %j', async (input, expected) => {
    const { code, stdout, stderr } = await apply(input);
    expect(code).toBe(1);
    expect(stdout + stderr).toMatch(expected);
  });
});

describe('inject', () => {
  it('adds the sidecar to Pods and templates, and prints all else as it came', async () => {
    const pod = annotatedPod('app', { encapsulate: 'ledger' });
    const { code, bytes } = await withInput(['inject'], [pod, deployment({ encapsulate: 'ledger' }), keyPair]);
    const [injected, workload, ...rest] = parseManifests('out', bytes).map(({ object }) => object);

    expect(code).toBe(0);
    expect(injected.metadata).toEqual(pod.metadata);
    expect(injected.spec.initContainers.map(({ name }) => name)).toEqual(['qubessec-sidecar']);
    expect(workload.spec.template.spec).toEqual(injected.spec);
    expect(rest).toEqual([keyPair]);
  });

  it('prints no manifests when a Pod is refused', async () => {
    const result = await withInput(['inject'], [annotatedPod('app', { encapsulate: 'absent' })]);
    expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('"absent"') });
  });
});
