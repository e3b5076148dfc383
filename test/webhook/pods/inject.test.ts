import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import jsonPatch from 'fast-json-patch';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { sidecarSettingsSchema } from '../../../webhook/admission/sidecar-defaults.ts';
import { patchBetween } from '../../../webhook/server/json-patch.ts';
import { resource } from '../../support/memory-cluster.ts';
import { clusterWithKeys, grantApi, pod } from '../../support/pods.ts';

const FOLDER = join(import.meta.dirname, 'injection');
const cluster = await clusterWithKeys();
grantApi(cluster);
cluster.services.sidecar = sidecarSettingsSchema.parse({ image: 'sidecar', imagePullSecrets: ['registry'] });

const admit = (manifest) => cluster.send(manifest, undefined, { dryRun: true });
const sidecarFor = async (annotations, spec) => {
  const { object, warnings } = await admit(pod({ encapsulate: 'ledger', ...annotations }, spec));
  return { ...object.spec.initContainers[0], warnings };
};

/** Unfolds the JSON in variables, and hides what differs from run to run. */
function readable(key, value) {
  if (value?.name === 'QUBESSEC_PLAN' || value?.name === 'QUBESSEC_ANNOTATIONS') {
    expect(value.value).not.toContain('$');
    return { name: value.name, json: JSON.parse(value.value) };
  }
  return ['publicKey', 'qubessec.io/proof'].includes(key) || /^[0-9a-f]{64,}$/.test(value) ? '...' : value;
}

describe.each(readdirSync(FOLDER).filter((name) => !name.includes('.injected.')))('%s', (name) => {
  const input = parse(readFileSync(join(FOLDER, name), 'utf8'));
  input.metadata.namespace = 'default';

  it('is injected as the file beside it shows (refresh it with vitest -u)', async () => {
    const yaml = stringify(JSON.parse(JSON.stringify((await admit(input)).object, readable)), { singleQuote: true });
    await expect(yaml).toMatchFileSnapshot(join(FOLDER, name.replace('.yaml', '.injected.yaml')));
  });

  it('gets a patch that only adds', async () => {
    const { object } = await admit(input);
    const patch = patchBetween(input, object);
    expect(patch.filter(({ op }) => op !== 'add')).toEqual([]);
    expect(jsonPatch.applyPatch(structuredClone(input), patch).newDocument).toEqual(object);
  });

  it('gets an empty patch when the webhook is called again', async () => {
    const { object } = await admit(input);
    expect(patchBetween(object, (await admit(object)).object)).toEqual([]);
  });
});

it('gives valid volume names to a key pair with a dotted name of 253 characters', async () => {
  const name = `${'a.'.repeat(126)}a`;
  await cluster.apply(resource('QuantumKEMKeyPair', name));
  const { object } = await admit(pod({ decapsulate: name }));
  expect(object.spec.volumes).toMatchObject([{}, { name: 'qubessec-secret-1', secret: { secretName: name } }]);
});

it("leaves a container's own QUBESSEC_DIR and the Pod's own pull secrets", async () => {
  const env = [{ name: 'QUBESSEC_DIR', value: '/var/run/qubessec/ledger' }];
  const spec = { containers: [{ name: 'app', env }], imagePullSecrets: [{ name: 'own' }, { name: 'registry' }] };
  expect((await admit(pod({ encapsulate: 'ledger' }, spec))).object.spec).toMatchObject(spec);
});

describe("the sidecar's resources", () => {
  const amounts = { cpu: '1', memory: '1Gi' };
  const guaranteed = { containers: [{ name: 'app', resources: { limits: amounts } }] };

  it.each([
    ['a limit below the default request', { 'memory-limit': '24Mi' }, {}, ['10m', '24Mi', '500m', '24Mi']],
    ['a request above the default limit', { 'cpu-request': '2' }, {}, ['2', '32Mi', '2', '192Mi']],
    ['a Guaranteed Pod', {}, guaranteed, ['500m', '192Mi', '500m', '192Mi']],
    ['a Guaranteed Pod with a request', { 'cpu-request': '50m' }, guaranteed, ['50m', '192Mi', '50m', '192Mi']],
    ["a Pod's own budget", {}, { resources: { limits: { cpu: '100m' } } }, [undefined, '32Mi', undefined, '192Mi']],
  ])('fit %s', async (_, annotations, spec, expected) => {
    const { requests, limits } = (await sidecarFor(annotations, spec)).resources;
    expect([requests.cpu, requests.memory, limits.cpu, limits.memory]).toEqual(expected);
  });

  it('come with a warning when the annotations cost the Pod its class', async () => {
    const { warnings } = await sidecarFor({ 'cpu-request': '10m', 'cpu-limit': '1' }, guaranteed);
    expect(warnings).toEqual([expect.stringContaining('no longer Guaranteed')]);
  });

  it('come with a warning when the files of all peers would not fit', async () => {
    const peers = { 'decapsulate.in': 'ledger', peers: 'true' };
    expect((await sidecarFor(peers)).warnings).toEqual([]);
    const { warnings } = await sidecarFor({ ...peers, 'max-peers': '10000' });
    expect(warnings).toEqual([expect.stringMatching(/memory-limit\]: "192Mi" is too little.*raise this to 207Mi/)]);
  });

  it('are refused when the request is over the limit', async () => {
    await expect(sidecarFor({ 'cpu-request': '2', 'cpu-limit': '1' })).rejects.toThrow('"2" is more than the limit');
  });
});

describe("the sidecar's user", () => {
  const as = (runAsUser, name = 'app') => ({ name, securityContext: { runAsUser } });

  it('is left to the Pod or the image while anyone may read the files', async () => {
    const { securityContext, warnings } = await sidecarFor({}, { containers: [as(1000)] });
    expect([securityContext.runAsUser, warnings]).toEqual([undefined, []]);
  });

  it("is the app's when only the owner may read", async () => {
    const { securityContext, warnings } = await sidecarFor({ 'file-mode': '0400' }, { containers: [as(1000)] });
    expect([securityContext.runAsUser, warnings]).toEqual([1000, []]);
  });

  it('is never root', async () => {
    const { securityContext, warnings } = await sidecarFor({ 'file-mode': '0400' }, { containers: [as(0)] });
    expect([securityContext.runAsUser, warnings]).toEqual([65532, []]);
  });

  it('comes with a warning for a container that may be shut out, unless fsGroup lets it in', async () => {
    const containers = [as(1000), as(2000, 'second')];
    const shutOut = await sidecarFor({ 'file-mode': '0440' }, { containers });
    expect(shutOut.warnings).toEqual([expect.stringMatching(/containers\[second\].*"0440"/)]);
    const letIn = await sidecarFor({ 'file-mode': '0440' }, { containers, securityContext: { fsGroup: 5 } });
    expect(letIn.warnings).toEqual([]);
  });
});

describe('settings', () => {
  it('give the defaults of a Pod that has no options', async () => {
    const sidecar = sidecarSettingsSchema.parse({ mountPath: '/pq/', fileMode: '0644', encoding: 'jwk', mode: 'init' });
    const other = await clusterWithKeys();
    other.services.sidecar = sidecar;
    const { spec } = (await other.send(pod({ encapsulate: 'ledger' }))).object;
    expect(spec.containers[0].volumeMounts[0].mountPath).toBe('/pq');
    expect(JSON.parse(spec.initContainers[0].env[0].value)).toMatchObject({
      mode: 'init',
      steps: [{ fileMode: 0o644, derivation: { encoding: 'jwk' } }],
    });
  });

  it('are held to the rules of the annotations', () => {
    expect(() => sidecarSettingsSchema.parse({ mountPath: 'relative' })).toThrow('is not a usable path');
  });
});
