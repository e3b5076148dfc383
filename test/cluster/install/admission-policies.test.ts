// The policies that limit our own service accounts are tested in ../threat-model.
import { randomUUID } from 'node:crypto';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { LEDGER_ANNOTATION, OWNER_ANNOTATION } from '../../../webhook/secrets/ledger.ts';
import { backedUp, keyPair, refusalOf } from '../../support/resources.ts';
import { sealedSecret, sealingKey } from '../../support/sealed-secrets.ts';
import { SIDECAR, annotatedPod } from '../pods/manifests.ts';
import {
  BUSYBOX_IMAGE,
  NODE_IMAGE,
  api,
  freshNamespace,
  kubectl,
  pathOf,
  podManifest,
  tryKubectl,
  waitFor,
} from '../support/index.ts';
import { objectsIn, render } from './objects.ts';

const KIND = 'QuantumKEMKeyPair';
const POLICIES = {
  protectSecrets: 'qubessec-protect-secrets',
  protectPods: 'qubessec-protect-pods',
  refuseStoredPodRequests: 'qubessec-refuse-stored-pod-requests',
  limitSecretWrites: 'qubessec-limit-secret-writes',
  limitResourceUpdates: 'qubessec-limit-resource-updates',
  limitWebhookConfigurations: 'qubessec-limit-webhook-configurations',
};

let namespace;
beforeAll(async () => {
  namespace = await freshNamespace();
});

describe('each admission policy', () => {
  const namesWith = async (admissionPolicies) =>
    objectsIn(await render({ admissionPolicies }))
      .filter(({ kind }) => kind.startsWith('ValidatingAdmissionPolicy'))
      .map(({ metadata }) => metadata.name);

  test.each(Object.entries(POLICIES))('has a value that turns it off: %s', async (value, name) => {
    const others = Object.values(POLICIES).filter((other) => other !== name);
    expect(new Set(await namesWith({ [value]: false }))).toEqual(new Set(others));
  });

  test('is on for an upgrade that reuses values from before it', async () => {
    expect(new Set(await namesWith(null))).toEqual(new Set(Object.values(POLICIES)));
  });

  test.each(Object.values(POLICIES))("passes the API server's type check: %s", async (name) => {
    const { status } = await waitFor('the type check', async () => {
      const policy = await api.get('admissionregistration.k8s.io/v1/ValidatingAdmissionPolicy', '', name);
      return policy.status.observedGeneration === policy.metadata.generation && policy;
    });
    expect(status.typeChecking?.expressionWarnings).toBeUndefined();
  });
});

describe('a Secret of ours that has been rotated since its backup', () => {
  let name, backup, rotated;
  const stored = () => api.get('Secret', namespace, name);
  const patch = (change) => api.patch('Secret', namespace, name, change);

  async function rotate(revision) {
    await api.patch(KIND, namespace, name, { spec: { revision } });
    await waitFor('the rotation', async () => {
      const { metadata } = await api.get(KIND, namespace, name);
      return metadata.annotations['qubessec.io/unsettled'] === undefined;
    });
    return stored();
  }

  beforeEach(async () => {
    ({ name } = (await api.create(keyPair(undefined, {}, { namespace, generateName: 'ledger-' }))).metadata);
    backup = backedUp(await stored());
    rotated = await rotate(2);
  });

  test('is not overwritten by that backup, however it is sent, and kubectl prints no key', async () => {
    for (const command of [['apply'], ['replace'], ['apply', '--server-side', '--force-conflicts']]) {
      const { code, stderr } = await tryKubectl([...command, '--filename=-'], { input: backup });
      expect([code, stderr]).toEqual([1, expect.stringContaining('back to an earlier state')]);
      expect(stderr).not.toContain(backup.data.private_key);
    }
    expect(await stored()).toEqual(rotated);
  });

  test('keeps its ledger and its keys, the kept ones too', async () => {
    const kept = Object.keys(rotated.data).find((key) => key.startsWith('revision-1-'));
    const ledger = (value) => ({ metadata: { annotations: { [LEDGER_ANNOTATION]: value } } });
    const sameSerial = rotated.metadata.annotations[LEDGER_ANNOTATION].replace('"current":"2', '"current":"1');
    for (const [change, cause] of [
      [ledger(null), 'remove the annotation'],
      [{ metadata: { annotations: null } }, 'remove the annotation'],
      [ledger('{}'), 'earlier state'],
      [ledger(sameSerial), 'earlier state'],
      [{ data: { private_key: backup.data.private_key } }, 'data that qubessec wrote'],
      [{ data: { public_key: null } }, 'data that qubessec wrote'],
      [{ data: { [kept]: null } }, 'data that qubessec wrote'],
      [{ data: { 'revision-9-0123abcd.public_key': 'YQ==' } }, 'data that qubessec wrote'],
      [{ data: null }, 'data that qubessec wrote'],
    ]) {
      expect(await refusalOf(patch(change))).toContain(cause);
    }
    expect(await stored()).toEqual(rotated);
  });

  test('is guarded as well with a hundred revisions, within the cost that CEL may have', async () => {
    const ledger = JSON.parse(rotated.metadata.annotations[LEDGER_ANNOTATION]);
    const ids = Array.from({ length: 100 }, (_, index) => `${index + 3}-0123abcd`);
    ledger.revisions.push(...ids.map((id) => ({ ...ledger.revisions[0], id })));
    const entries = ids.flatMap((id) =>
      ['public_key', 'private_key'].map((key) => [`revision-${id}.${key}`, 'YWFh'.repeat(800)]),
    );
    const annotations = { [LEDGER_ANNOTATION]: JSON.stringify({ ...ledger, serial: ledger.serial + 1 }) };
    await patch({ metadata: { annotations }, data: Object.fromEntries(entries) });
    await patch({ metadata: { labels: { team: 'a' } }, data: { note: 'YQ==' } });
    expect(await refusalOf(patch({ data: { private_key: null } }))).toContain('data that qubessec wrote');
  });

  test('takes labels, other data, another owner, and a backup of its present state', async () => {
    await kubectl(['apply', '--server-side', '--filename=-'], { input: backedUp(rotated) });
    await patch({ metadata: { labels: { team: 'a' } }, data: { key: 'YQ==', note: 'YQ==' } });
    await patch({ data: { key: 'Yg==', note: null } });
    const { data } = await patch({ metadata: { annotations: { [OWNER_ANNOTATION]: `${KIND}/renamed` } } });
    expect(data).toEqual({ ...rotated.data, key: 'Yg==' });
  });

  test('is restored once it has been deleted', async () => {
    await api.remove('Secret', namespace, name);
    await kubectl(['apply', '--filename=-'], { input: backup });
    expect((await stored()).data).toEqual(backup.data);
  });

  test("is followed by a replicator's copy, which first takes over a plain Secret", async () => {
    const metadata = { namespace, name: `${name}-copy` };
    const copyOf = (secret) => ({ ...backedUp(secret), metadata: { ...backedUp(secret).metadata, ...metadata } });
    await api.create({ kind: 'Secret', metadata, data: { private_key: 'YQ==' } });
    for (const source of [backup, rotated, await rotate(3)]) {
      expect((await api.replace(copyOf(source))).data).toEqual(source.data);
    }
  });
});

test("a sealed secret's Secret keeps all of its data", async () => {
  const sealing = await api.create(sealingKey('sealing', {}, { namespace }));
  await api.create(await sealedSecret('db', sealing, { password: randomUUID() }, {}, { namespace }));
  for (const data of [{ password: 'YQ==' }, { another: 'YQ==' }]) {
    expect(await refusalOf(api.patch('Secret', namespace, 'db', { data }))).toContain('data that qubessec wrote');
  }
});

describe('a Pod with the sidecar', () => {
  // Admission is all that these tests need, so the Pods are never scheduled.
  const spec = { schedulerName: 'none' };
  let privateVolume;
  let count = 0;
  const setImage = (list, name, pod = 'app') =>
    api.patch('Pod', namespace, pod, { spec: { [list]: [{ name, image: NODE_IMAGE }] } }, { type: 'strategic' });
  const debug = (container) =>
    api.send(
      'PATCH',
      `${pathOf('Pod', namespace, 'app')}/ephemeralcontainers`,
      { spec: { ephemeralContainers: [{ name: `debugger-${++count}`, image: BUSYBOX_IMAGE, ...container }] } },
      { contentType: 'application/strategic-merge-patch+json' },
    );
  const mounting = (name, readOnly) => ({ volumeMounts: [{ name, readOnly, mountPath: '/mnt' }] });

  beforeAll(async () => {
    await api.create(keyPair('orders', {}, { namespace }));
    const own = { ...spec, volumes: [{ name: 'qubessec-notes', emptyDir: {} }] };
    const pod = await api.create(annotatedPod(namespace, 'app', { decapsulate: 'orders' }, { spec: own }));
    privateVolume = pod.spec.volumes.find(({ secret }) => secret?.secretName === 'orders').name;
  });

  test("keeps the sidecar's image, while the app's and any other Pod's can change", async () => {
    expect(await refusalOf(setImage('initContainers', SIDECAR))).toContain(`The image of ${SIDECAR} cannot change`);
    expect((await setImage('containers', 'app')).spec.containers[0].image).toBe(NODE_IMAGE);
    const initContainers = [{ name: 'first', image: BUSYBOX_IMAGE }];
    await api.create(podManifest(namespace, 'plain', { spec: { ...spec, initContainers } }));
    expect((await setImage('initContainers', 'first', 'plain')).spec.initContainers[0].image).toBe(NODE_IMAGE);
  });

  test.each([
    ['targets the sidecar', () => ({ targetContainerName: SIDECAR }), 'cannot target'],
    ['mounts the private key', () => mounting(privateVolume, true), 'can mount only'],
    ['could write the keys', () => mounting('qubessec-keys', false), 'can mount only'],
    ['takes the Secret as variables', () => ({ envFrom: [{ secretRef: { name: 'orders' } }] }), 'environment'],
    [
      'takes the private key as a variable',
      () => ({ env: [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'orders', key: 'private_key' } } }] }),
      'environment',
    ],
  ])('gets no ephemeral container that %s', async (_, container, cause) => {
    expect(await refusalOf(debug(container()))).toContain(cause);
  });

  test('can be debugged with what the app has', async () => {
    for (const flags of [[], ['--target=app']]) {
      await kubectl(['debug', `--namespace=${namespace}`, 'app', `--image=${BUSYBOX_IMAGE}`, ...flags]);
    }
    await debug(mounting('qubessec-keys', true));
    const pod = await debug({ ...mounting('qubessec-notes', false), env: [{ name: 'A', value: 'b' }] });
    expect(pod.spec.ephemeralContainers).toHaveLength(4);
  });
});
