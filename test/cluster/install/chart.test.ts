import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesFromChart } from '../../../.scripts/generate/from-chart.js';
import { sidecarSettingsSchema } from '../../../webhook/admission/sidecar-defaults.ts';
import { WORKLOAD_KINDS } from '../../../webhook/pods/workload.ts';
import {
  CHART,
  RELEASE,
  ROOT,
  SYSTEM_NAMESPACE,
  api,
  createForTest,
  freshNamespace,
  helm,
  helmUpgrade,
  isHelm3,
  kubectl,
  needsKubernetes,
  tryHelm,
  tryRun,
} from '../support/index.ts';
import { EVERY_OPTION, objectsIn, render } from './objects.ts';

async function rendered(kind, values) {
  return objectsIn(await render(values)).find((object) => object.kind === kind);
}

async function webhookContainer(values) {
  const [container] = (await rendered('Deployment', values)).spec.template.spec.containers;
  return { ...container, env: Object.fromEntries(container.env.map(({ name, value }) => [name, value])) };
}

test('the plain manifests are what the chart renders', async (context) => {
  context.skip(await isHelm3(), 'Helm 3 puts the same objects in another order');
  for (const [path, content] of await filesFromChart()) {
    expect(readFileSync(join(ROOT, path), 'utf8'), `${path} is stale: run npm run generate`).toBe(content);
  }
});

test('rendering twice gives the same bytes', async () => {
  expect(await render(EVERY_OPTION)).toBe(await render(EVERY_OPTION));
});

test('helm lint passes, with the defaults and with every option', async () => {
  for (const input of [{}, EVERY_OPTION]) {
    expect(await tryHelm(['lint', '--strict', CHART, '--values=-'], { input })).toMatchObject({ code: 0 });
  }
});

test('the API server accepts every object of a kind that it knows, with every option', async () => {
  const isKnown = ({ apiVersion }) => !/cert-manager|coreos/.test(apiVersion);
  const input = objectsIn(await render(EVERY_OPTION)).filter(isKnown);
  const flags = ['--server-side', '--force-conflicts', '--dry-run=server', '--warnings-as-errors', '--output=name'];
  const accepted = await kubectl(['apply', ...flags, '--filename=-'], { input });
  expect(accepted.trim().split('\n')).toHaveLength(input.length);
});

test('the example in the notes works as it is printed', async () => {
  const namespace = await freshNamespace();
  const notes = await helm(['get', 'notes', RELEASE, `--namespace=${SYSTEM_NAMESPACE}`]);
  await kubectl(['apply', `--namespace=${namespace}`, '--filename=-'], { input: /<<END\n(.*)\nEND/s.exec(notes)[1] });
  expect(await api.get('QuantumKEMKeyPair', namespace, 'first')).toMatchObject({ status: { status: 'Success' } });
});

describe('the start gate that the chart chooses', () => {
  const gateIn = (manifests) => /startGate\W+([\w-]+)/.exec(manifests)[1];
  const onCluster = async (values) => gateIn(await helmUpgrade(values, { flags: ['--dry-run=server'] }));

  test('is the probe without a cluster, unless the value names another', async () => {
    expect(gateIn(await render())).toBe('probe');
    expect(gateIn(await render({ sidecar: { startGate: 'env-file' } }))).toBe('env-file');
  });

  test('is env-file only while no node is too old for it', async (context) => {
    await needsKubernetes(context, 35, 'fileKeyRef');
    expect(await onCluster()).toBe('env-file');
    const status = { nodeInfo: { kubeletVersion: 'v1.34.9-eks-5e0fdde' } };
    await createForTest({ kind: 'Node', metadata: { name: 'older' }, spec: { unschedulable: true }, status });
    expect(await onCluster()).toBe('probe');
  });
});

describe('the values', () => {
  test('name both images by registry, tag and digest', async () => {
    const digest = `sha256:${'a'.repeat(64)}`;
    const image = { registry: 'registry.example.com/keys', tag: 'one' };
    const { image: webhook, env } = await webhookContainer({ image, sidecar: { image: { tag: 'two', digest } } });
    expect(webhook).toBe('registry.example.com/keys/qubessec-webhook:one');
    expect(env.SIDECAR_IMAGE).toBe(`registry.example.com/keys/qubessec-sidecar:two@${digest}`);
  });

  test("give the sidecar the same defaults as the webhook's own", async () => {
    const { env } = await webhookContainer();
    const fromChart = JSON.parse(env.QUBESSEC_SIDECAR);
    expect(sidecarSettingsSchema.parse(fromChart)).toEqual(sidecarSettingsSchema.parse({ image: fromChart.image }));
  });

  test('leave every Helm hook out, for Argo CD', async () => {
    expect(await render({ policy: { preset: 'fips' } })).toContain('helm.sh/hook');
    const values = { policy: { preset: 'fips', hook: false } };
    expect(await render(values)).not.toContain('helm.sh/hook');
    expect(await rendered('QuantumPolicy', values)).toMatchObject({ spec: { mode: 'enforce' } });
  });

  test('cannot relabel the Pods out of their Service', async () => {
    const values = { podLabels: { 'app.kubernetes.io/name': 'other', team: 'keys' } };
    const { labels } = (await rendered('Deployment', values)).spec.template.metadata;
    expect(labels).toMatchObject({ ...(await rendered('Service')).spec.selector, team: 'keys' });
  });

  test("ask cert-manager for the Service's name, in the Secret that the Pods mount", async () => {
    const { spec } = await rendered('Certificate', EVERY_OPTION);
    const { volumes } = (await rendered('Deployment', EVERY_OPTION)).spec.template.spec;
    expect(spec.dnsNames).toEqual([`${RELEASE}.${SYSTEM_NAMESPACE}.svc`]);
    expect(spec.issuerRef.name).toBe((await rendered('Issuer', EVERY_OPTION)).metadata.name);
    expect(volumes).toContainEqual({ name: 'tls', secret: { secretName: spec.secretName } });
  });

  test('point the ServiceMonitor at a port of the Service', async () => {
    const [{ spec }, service] = [await rendered('ServiceMonitor', EVERY_OPTION), await rendered('Service')];
    expect(service.metadata.labels).toMatchObject(spec.selector.matchLabels);
    expect(service.spec.ports).toContainEqual(expect.objectContaining({ name: spec.endpoints[0].port, port: 8080 }));
  });

  test.each([
    ['a misspelt name', { replicaCount: 3 }, 'replicaCount'],
    ['a file mode that YAML read as a number', { sidecar: { fileMode: 292 } }, 'fileMode'],
    ['an unknown policy', { policy: { preset: 'strict' } }, 'preset'],
    [
      'a selector that the webhook would refuse',
      { policy: { namespaceSelector: { matchExpressions: [{ key: 'a', operator: 'In' }] } } },
      'values',
    ],
    ['a webhook that would need itself', { podAnnotations: { 'qubessec.io/sign': 'a' } }, 'qubessec.io/sign'],
    ['client names with no CA', { tls: { client: { names: ['a'] } } }, 'Set tls.client.ca too'],
    ['two serving certificates', { tls: { existingSecret: 'a', certManager: { enabled: true } } }, 'not both'],
  ])('are refused for %s', async (_, values, cause) => {
    await expect(render(values)).rejects.toThrow(cause);
  });
});

test('the workloads that reach the webhook are those that it can read', async () => {
  const { webhooks } = await rendered('MutatingWebhookConfiguration');
  const { rules } = webhooks.find(({ name }) => name.startsWith('workloads.'));
  const plurals = WORKLOAD_KINDS.map((kind) => `${kind.toLowerCase()}s`);
  expect(rules.flatMap(({ resources }) => resources).sort()).toEqual(plurals.sort());
});

describe('kube-linter, with all its checks,', () => {
  const jobs = ['qubessec-sync', 'qubessec-wait'];
  const all = ['qubessec', ...jobs];
  const explanations = [
    ['access-to-secrets', ['qubessec'], 'Keys are kept in Secrets. The webhook cannot list, watch or delete them.'],
    ['minimum-three-replicas', ['qubessec'], 'There is no quorum to keep, and `replicas` gives more.'],
    ['no-anti-affinity', ['qubessec'], 'Spread constraints do that job, and still schedule on a single node.'],
    ['no-liveness-probe', jobs, 'A job has a deadline instead.'],
    ['no-readiness-probe', jobs, 'A job serves nothing.'],
    ['dnsconfig-options', all, 'None resolves a name.'],
    ['no-node-affinity', all, 'Any Linux node will do, and a node selector says so.'],
    ['required-annotation-email', all, "That is the installer's convention, not the chart's."],
    ['required-label-owner', all, "That is the installer's convention, not the chart's."],
    ['unset-cpu-requirements', all, 'CPU has a request and no limit: throttling would delay every admission.'],
  ];
  const explained = explanations.flatMap(([check, names]) => names.map((name) => `${check} ${name}`));

  test('finds only what is explained', async () => {
    const args = ['lint', '--add-all-built-in', '--format=json', '-'];
    const { Reports } = JSON.parse((await tryRun('kube-linter', args, { input: await render(EVERY_OPTION) })).stdout);
    const found = Reports.map(({ Check, Object: { K8sObject } }) => `${Check} ${K8sObject.Name}`);
    expect([...new Set(found)].sort()).toEqual(explained.sort());
  });
});
