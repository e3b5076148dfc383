// A real Prometheus scrapes the webhook and a tunnel, with the alerts and the dashboard that the chart renders.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALERTS, prometheusCommand } from '../../support/prometheus.ts';
import { certificate, derivedKey, keyPair } from '../../support/resources.ts';
import { freeAddress, startServer } from '../../support/servers.ts';
import { objectsIn, render } from '../install/objects.ts';
import {
  afterwards,
  api,
  createForTest,
  freshNamespace,
  hasLocalNode,
  podManifest,
  startPod,
  waitFor,
  webhookPods,
} from '../support/index.ts';

const TUNNEL_PORT = 18_080;
/** Nothing here makes background work fail. */
const EMPTY_PANELS = ['Background failures'];
const metricsIn = (expression) => expression.match(/\b(qubessec|process)_\w+/g);

describe.runIf(hasLocalNode)('Prometheus', () => {
  let address, namespace, replicas, tunnel, dashboard;

  async function ask(path, parameters) {
    const answer = await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
    if (answer.status !== 'success') throw new Error(`${parameters?.query}: ${answer.error}`);
    return answer.data;
  }
  const query = async (expression) =>
    (await ask('query', { query: expression.replaceAll('$__rate_interval', '1m') })).result;

  /** With the labels that the Prometheus operator gives a target. */
  const target = ({ metadata, status }, port) => ({
    targets: [`${status.podIP}:${port}`],
    labels: { namespace: metadata.namespace, pod: metadata.name },
  });

  async function startPrometheus(rules) {
    const folder = mkdtempSync(join(tmpdir(), 'qubessec-prometheus-'));
    afterwards(() => rmSync(folder, { recursive: true }));
    const settings = {
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: ['rules.json'],
      scrape_configs: [
        { job_name: 'qubessec', static_configs: replicas.map((pod) => target(pod, 8080)) },
        { job_name: 'tunnels', static_configs: [target(tunnel, 9090)] },
      ],
    };
    writeFileSync(join(folder, 'rules.json'), JSON.stringify(rules));
    writeFileSync(join(folder, 'settings.json'), JSON.stringify(settings));
    address = await freeAddress();
    const flags = [
      `--config.file=${folder}/settings.json`,
      `--storage.tsdb.path=${folder}/data`,
      `--web.listen-address=${address}`,
    ];
    afterwards(await startServer(await prometheusCommand('prometheus', flags), `http://${address}/-/ready`));
  }

  /** A key pair that breaks a policy, a call to a wrong path, and a plain HTTP client at the tunnel's port. */
  async function makeTraffic() {
    await api.create(keyPair(undefined, {}, { namespace, generateName: 'pair-' }));
    const call = {
      host: replicas[0].status.podIP,
      port: 8443,
      method: 'POST',
      rejectUnauthorized: false,
      agent: false,
    };
    await new Promise((resolve, reject) => get(call, (response) => resolve(response.resume())).on('error', reject));
    await fetch(`http://${tunnel.status.podIP}:${TUNNEL_PORT}`).catch(() => undefined);
  }

  beforeAll(async () => {
    namespace = await freshNamespace();
    const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace } };
    const spec = { mode: 'audit', minSecurityLevel: 5, namespaceSelector };
    await createForTest({ kind: 'QuantumPolicy', metadata: { name: namespace }, spec });
    const ca = { certType: 'ca', algorithm: 'ML-DSA-65', identity: { trustDomain: 'example.org' } };
    await api.create(certificate('workloads', ca, { namespace }));
    await api.create(derivedKey('waiting', 'nothing', {}, { namespace }));
    const annotations = {
      'qubessec.io/identity': 'workloads',
      'qubessec.io/accept': `${TUNNEL_PORT}:8080`,
      'qubessec.io/allow': 'client',
      'qubessec.io/metrics-port': '9090',
    };
    const values = { prometheusRule: { enabled: true }, grafanaDashboard: { enabled: true } };
    const objects = objectsIn(await render(values));
    dashboard = JSON.parse(objects.find(({ metadata }) => metadata.labels?.grafana_dashboard).data['qubessec.json']);
    [replicas, tunnel] = [await webhookPods(), await startPod(podManifest(namespace, 'server', { annotations }))];
    await startPrometheus(objects.find(({ kind }) => kind === 'PrometheusRule').spec);
  });

  it("has data for the dashboard's panels", async () => {
    const hasData = async ({ expr }) => (await query(expr)).some(({ value }) => Number.isFinite(Number(value[1])));
    const emptyPanels = async () => {
      await makeTraffic();
      const empty = [];
      for (const { title, targets } of dashboard.panels) {
        if (!(await Promise.all(targets.map(hasData))).every(Boolean)) empty.push(title);
      }
      return empty.filter((title) => !EMPTY_PANELS.includes(title));
    };
    await expect.poll(emptyPanels, { timeout: 60_000, interval: 1000 }).toEqual([]);

    const panel = (start) => query(dashboard.panels.find(({ title }) => title.startsWith(start)).targets[0].expr);
    expect((await panel('Ready replicas'))[0].value[1]).toBe(String(replicas.length));
    expect((await panel('Time to the first certificate')).map(({ metric }) => metric)).toContainEqual({ namespace });
  });

  it('knows every metric that an alert or a panel names', async () => {
    const expressions = [...ALERTS, ...dashboard.panels.flatMap(({ targets }) => targets)].map(({ expr }) => expr);
    const named = new Set(expressions.flatMap(metricsIn).map((name) => name.replace(/_bucket$/, '')));
    const unknown = async () => [...named.difference(new Set(Object.keys(await ask('metadata'))))];
    await expect.poll(unknown, { timeout: 30_000 }).toEqual([]);
  });

  it('evaluates every alert, and begins to raise only those that have a cause', async () => {
    const causes = ['QubessecResourcesNotReady', 'QubessecUnexpectedCalls'];
    const rules = await waitFor(
      'the alerts',
      async () => {
        await makeTraffic();
        const [{ rules }] = (await ask('rules')).groups;
        const raised = rules.filter(({ state }) => state !== 'inactive').map(({ name }) => name);
        expect(raised).toEqual(causes);
        return rules;
      },
      { timeout: 30_000, interval: 1000 },
    );
    expect(rules.map(({ name, health }) => [name, health])).toEqual(ALERTS.map(({ alert }) => [alert, 'ok']));
    expect(rules.flatMap(({ alerts }) => alerts.map(({ annotations }) => annotations.description))).toContainEqual(
      expect.stringMatching(/^\d+ of kind QuantumDerivedKey are Pending\./),
    );
  });
});
