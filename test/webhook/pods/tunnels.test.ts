import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseAnnotations } from '../../../shared/pod/parse-annotations.ts';
import { hostPort } from '../../../shared/pod/tunnel-plan.ts';
import { describeProblem, describeWarning } from '../../../shared/problems.ts';
import { evaluatePod } from '../../../webhook/pods/evaluate.ts';
import { MemoryCluster, resource } from '../../support/memory-cluster.ts';
import { planOf, pod, prefixed } from '../../support/pods.ts';

const cluster = new MemoryCluster();
const SERVER = { identity: 'workloads', 'accept.db': '15432:5432', 'allow.db': 'shop/api' };
const CLIENT = { identity: 'workloads', connect: '5432:postgres.data.svc:15432', allow: 'data/postgres' };
const withApp = (container) => ({ containers: [{ name: 'app', image: 'app', ...container }] });

beforeAll(async () => {
  const spec = { algorithm: 'ML-DSA-44', certType: 'ca', commonName: 'CA' };
  await cluster.apply(
    resource('QuantumCertificate', 'workloads', { ...spec, identity: { trustDomain: 'example.org' } }),
  );
  await cluster.apply(resource('QuantumCertificate', 'ordinary', spec));
});

async function findings(annotations, spec) {
  const { problems, warnings } = await evaluatePod(pod(annotations, spec), 'default', cluster.services);
  return { problems: problems.map(describeProblem), warnings: warnings.map(describeWarning) };
}

const inject = async (annotations) => (await cluster.send(pod(annotations), undefined, { dryRun: true })).object;

describe('the plan', () => {
  it('has each tunnel with its own options, or else those without a suffix', async () => {
    const injected = await inject({
      ...SERVER,
      ...CLIENT,
      connect: '6000:[fd00:0::1]:16000',
      allow: 'api, data/*',
      'max-connection-age.db': '1h30m',
      'metrics-port': '9090',
    });
    const both = { identity: 'workloads' };
    expect(planOf(injected).tunnels).toEqual([
      {
        ...both,
        name: 'db',
        direction: 'accept',
        port: 15432,
        appPort: 5432,
        allow: ['shop/api'],
        maxAgeSeconds: 5400,
      },
      {
        ...both,
        name: 'default',
        direction: 'connect',
        port: 6000,
        host: 'fd00::1',
        remotePort: 16000,
        allow: ['default/api', 'data/*'],
      },
    ]);
    expect(planOf(injected).metricsPort).toBe(9090);
    expect(injected.spec.initContainers[0].ports).toEqual([
      { name: 'tunnel-metrics', containerPort: 9090, protocol: 'TCP' },
    ]);
  });

  it('gives a tunnel the identity with its suffix, or else the one without', async () => {
    const { tunnels } = planOf(await inject({ ...SERVER, ...CLIENT, connect: '6000:a:1', 'identity.db': 'workloads' }));
    expect(tunnels.map(({ name, identity }) => [name, identity])).toEqual([
      ['db', 'db'],
      ['default', 'workloads'],
    ]);
  });

  it('says nothing of tunnels to a Pod that has none', async () => {
    expect(Object.keys(planOf(await inject({ identity: 'workloads' })))).not.toContain('tunnels');
  });
});

it.each([
  [
    'a server without allow',
    { identity: 'workloads', 'accept.db': '15432:5432' },
    {},
    /accept.db\]: .*Add qubessec.io\/allow.db/,
  ],
  [
    'a client without allow',
    { identity: 'workloads', connect: CLIENT.connect },
    {},
    /connect\]: .*Add qubessec.io\/allow:/,
  ],
  ['an empty allow', { ...SERVER, 'allow.db': '' }, {}, /allow.db\]: "" lists 0/],
  ['a star alone', { ...SERVER, 'allow.db': '*' }, {}, /"\*" does not name a service account/],
  ['an allow for no tunnel', { ...SERVER, 'allow.bd': 'api' }, {}, /allow.bd\]: No tunnel takes/],
  ['a tunnel without an identity', { connect: CLIENT.connect, allow: 'db' }, {}, /Add qubessec.io\/identity: /],
  [
    'an unclear identity',
    { 'identity.a': 'workloads', 'identity.b': 'workloads', 'accept.db': '2000:1', allow: 'a' },
    {},
    /Add qubessec.io\/identity.db: /,
  ],
  ['a CA that is no identity CA', { ...SERVER, identity: 'ordinary' }, {}, /identity\]: .*"ordinary"/],
  ['a misspelt name', { ...SERVER, conect: '1:a:1' }, {}, /The nearest is qubessec.io\/connect/],
  ['one port', { ...SERVER, 'accept.db': '5432' }, {}, /is not PORT:APP_PORT/],
  ['a port out of range', { ...SERVER, 'accept.db': '65536:1' }, {}, /"65536" is not a whole number from 1 to 65535/],
  ['a URL as the host', { ...CLIENT, connect: '5432:tcp://db:1' }, {}, /is not LOCAL_PORT:HOST:PORT/],
  ['a bad host', { ...CLIENT, connect: '5432:db..svc:1' }, {}, /"db..svc" is not a host/],
  ['an age without a unit', { ...SERVER, 'max-connection-age': '60' }, {}, /"60" is not a duration/],
  ["the app's own port", { ...SERVER, 'accept.db': '5432:5432' }, {}, /Port 5432 is taken by the app/],
  ["another tunnel's port", { ...SERVER, 'connect.db': '15432:a:1' }, {}, /Port 15432 is taken by .*accept.db/],
  ["a tunnel's port for metrics", { ...SERVER, 'metrics-port': '15432' }, {}, /metrics-port\]: Port 15432 is taken/],
  ["a container's port", CLIENT, withApp({ ports: [{ containerPort: 5432 }] }), /taken by spec.containers\[app\]/],
  ['a loop', { ...CLIENT, connect: '5432:localhost:5432' }, {}, /leads back/],
  ['hostNetwork', SERVER, { hostNetwork: true }, /^spec.hostNetwork: /],
  ['the mode init', { ...SERVER, mode: 'init' }, {}, /accept.db\]: This needs a sidecar that keeps running/],
  ['metrics of nothing', { 'metrics-port': '9090' }, {}, /Only a Pod with qubessec.io\/identity/],
])('refuses %s', async (_, annotations, spec, message) => {
  expect((await findings(annotations, spec)).problems).toEqual([expect.stringMatching(message)]);
});

it.each([
  [
    "the app's port",
    SERVER,
    { readinessProbe: { tcpSocket: { port: 5432 } } },
    /readinessProbe: .*5432 is behind a tunnel/,
  ],
  [
    'that port by name',
    SERVER,
    { ports: [{ name: 'db', containerPort: 5432 }], livenessProbe: { httpGet: { port: 'db' } } },
    /livenessProbe: .*5432/,
  ],
  ['the port for TLS', SERVER, { startupProbe: { grpc: { port: 15432 } } }, /startupProbe: .*kubelet has no identity/],
  ["a client's port", CLIENT, { readinessProbe: { tcpSocket: { port: 5432 } } }, /listens only on the loopback/],
])('warns of a probe of %s', async (_, annotations, container, message) => {
  expect(await findings(annotations, withApp(container))).toEqual({
    problems: [],
    warnings: [expect.stringMatching(message)],
  });
});

it('reports a missing allow and a taken port at once', async () => {
  const { problems } = await findings({ identity: 'workloads', accept: '5432:5432' });
  expect(problems).toEqual([expect.stringContaining('qubessec.io/allow'), expect.stringContaining('is taken')]);
});

it('warns of a port below 1024, unless the Pod may use it', async () => {
  const annotations = { ...SERVER, 'accept.db': '443:8080' };
  expect((await findings(annotations)).warnings).toEqual([expect.stringContaining('listen on port 443')]);
  const sysctls = [{ name: 'net.ipv4.ip_unprivileged_port_start', value: '0' }];
  expect((await findings(annotations, { securityContext: { sysctls } })).warnings).toEqual([]);
});

it('has nothing against an exec probe, a port for health checks, or UDP on the same port', async () => {
  const container = {
    ports: [{ containerPort: 5432 }, { containerPort: 15432, protocol: 'UDP' }],
    readinessProbe: { exec: { command: ['true'] } },
    livenessProbe: { httpGet: { port: 8081 } },
  };
  expect(await findings(SERVER, withApp(container))).toEqual({ problems: [], warnings: [] });
});

describe('any annotations', () => {
  const settings = { seed: 16, numRuns: 500 };
  const parse = (annotations) => parseAnnotations(prefixed({ identity: 'workloads', ...annotations }), 'own');
  const port = fc.integer({ min: 1, max: 65_535 });
  const label = fc.stringMatching(/^[a-z][a-z0-9]{0,8}$/);
  const peer = fc.tuple(label, fc.oneof(label, fc.constant('*'))).map((parts) => parts.join('/'));
  const nearMiss = fc.string({ unit: fc.constantFrom(...'0159:::[]./*, a-', '65535', 'db', '::1'), maxLength: 9 });

  it('that are valid mean what they say', () => {
    const host = fc.oneof(fc.domain(), fc.ipV4(), fc.constant('fd00::1'), fc.constant('db.data.svc.cluster.local.'));
    const property = fc.property(
      port,
      host,
      port,
      fc.uniqueArray(peer, { minLength: 1 }),
      (port, host, remotePort, allow) => {
        const { tunnels, problems } = parse({
          connect: `${port}:${hostPort(host, remotePort)}`,
          allow: allow.join(', '),
        });
        expect(problems).toEqual([]);
        expect(tunnels.tunnels[0].tunnel).toMatchObject({ port, host, remotePort, allow });
      },
    );
    fc.assert(property, settings);
  });

  it('are refused, or else give a tunnel for each with real ports and peers, in any order', () => {
    const entry = (name, valid) =>
      fc.tuple(
        fc.constantFrom(name, `${name}.a`, `${name}.b`),
        fc.oneof(
          { arbitrary: valid, weight: 6 },
          { arbitrary: nearMiss, weight: 1 },
          { arbitrary: fc.string(), weight: 1 },
        ),
      );
    const entries = fc.tuple(
      fc.array(
        entry(
          'accept',
          fc.tuple(port, port).map((ports) => ports.join(':')),
        ),
        { maxLength: 2 },
      ),
      fc.array(
        entry(
          'connect',
          fc.tuple(port, label, port).map((parts) => parts.join(':')),
        ),
        { maxLength: 2 },
      ),
      fc.array(entry('allow', peer), { maxLength: 3 }),
    );
    let admitted = 0;
    const property = fc.property(entries, (lists) => {
      const annotations = Object.fromEntries(lists.flat());
      const { tunnels, problems } = parse(annotations);
      expect(parse(Object.fromEntries(Object.entries(annotations).reverse())).tunnels).toEqual(tunnels);
      if (problems.length > 0) return;
      expect(tunnels.tunnels).toHaveLength(Object.keys(annotations).filter((name) => !name.startsWith('allow')).length);
      for (const { tunnel } of tunnels.tunnels) {
        admitted++;
        expect([tunnel.port, tunnel.appPort ?? tunnel.remotePort].every((port) => port >= 1 && port <= 65_535)).toBe(
          true,
        );
        expect(`${tunnel.allow.join(' ')} `).toMatch(/^([a-z0-9-]+\/([a-z0-9.-]+|\*) )+$/);
      }
    });
    fc.assert(property, settings);
    expect(admitted).toBeGreaterThan(50);
  });
});
