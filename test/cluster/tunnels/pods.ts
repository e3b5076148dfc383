// Servers and clients for the tunnel tests. Servers run in one namespace, clients in another, and the CAs in a third.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFailed } from 'vitest';
import { SIDECAR, annotatedPod } from '../pods/manifests.ts';
import { NODE_IMAGE, api, freshNamespace, podLogs, startPod, waitFor } from '../support/index.ts';

const APP = readFileSync(join(import.meta.dirname, 'app.mjs'), 'utf8');
export const appCommand = (...args) => ['node', '--input-type=module', '-e', APP, ...args.map(String)];

/** Where app.mjs listens. The port for TLS is 10,000 higher. */
export const APP_PORTS = { echo: 7000, download: 7001, guarded: 7002, upload: 7003 };
export const tlsPort = (port) => port + 10_000;

export const fetchText = async ({ status }, port, path = '/') =>
  (await fetch(`http://${status.podIP}:${port}${path}`)).text();

export async function metric(pod, name) {
  const line = (await fetchText(pod, 9090, '/metrics')).split('\n').find((line) => line.startsWith(`qubessec_${name}`));
  return Number(line.split(' ').at(-1));
}

export const sidecarLog = ({ metadata }) => podLogs(metadata.namespace, metadata.name, SIDECAR);

export class TunnelPods {
  static async create() {
    const [keys, data, shop] = await Promise.all([freshNamespace(), freshNamespace(), freshNamespace()]);
    await api.create({ kind: 'ServiceAccount', metadata: { namespace: shop, name: 'web' } });
    return Object.assign(new TunnelPods(), { keys, data, shop });
  }

  createCA(name, identity = {}) {
    const spec = { algorithm: 'ML-DSA-65', certType: 'ca', commonName: name };
    const metadata = { namespace: this.keys, name };
    return api.create({
      kind: 'QuantumCertificate',
      metadata,
      spec: { ...spec, identity: { trustDomain: 'example.org', ...identity } },
    });
  }

  /** A Pod and its Service, with a tunnel to each of `ports` for the clients' default account. */
  async startServer(name, ca, { ports = APP_PORTS, annotations, container } = {}) {
    const tunnels = Object.entries(ports).map(([tunnel, port]) => [`accept.${tunnel}`, `${tlsPort(port)}:${port}`]);
    const own = { identity: `${this.keys}/${ca}`, allow: `${this.shop}/default`, 'metrics-port': '9090' };
    // A readiness probe could time out under load, and take the Pod out of its Service.
    const startupProbe = {
      periodSeconds: 1,
      failureThreshold: 120,
      exec: { command: ['sh', '-c', `netstat -ltn | grep -q :${Object.values(ports).at(-1)}`] },
    };
    const service = await api.create({
      kind: 'Service',
      metadata: { namespace: this.data, name },
      spec: {
        selector: { app: name },
        ports: Object.entries(ports).map(([name, port]) => ({ name, port: tlsPort(port) })),
      },
    });
    const pod = await startPod(
      annotatedPod(
        this.data,
        name,
        { ...own, ...Object.fromEntries(tunnels), ...annotations },
        {
          labels: { app: name },
          container: { image: NODE_IMAGE, command: appCommand('server'), startupProbe, ...container },
        },
      ),
    );
    return { ...pod, ports, ca, clusterIP: service.spec.clusterIP };
  }

  /** A Pod with a tunnel to each of the server's ports. The cluster has no DNS, so the Service is in its hosts file. */
  clientManifest(name, server, { annotations, container, spec } = {}) {
    const host = `${server.metadata.name}.${this.data}.svc`;
    const tunnels = Object.entries(server.ports).map(([tunnel, port]) => [
      `connect.${tunnel}`,
      `${port}:${host}:${tlsPort(port)}`,
    ]);
    const own = { identity: `${this.keys}/${server.ca}`, allow: `${this.data}/default`, 'metrics-port': '9090' };
    return annotatedPod(
      this.shop,
      name,
      { ...own, ...Object.fromEntries(tunnels), ...annotations },
      {
        container: { image: NODE_IMAGE, ...container },
        spec: { hostAliases: [{ ip: server.clusterIP, hostnames: [host] }], ...spec },
      },
    );
  }

  /** Waits until kube-proxy routes the server's Service, and then starts the client. */
  async startClient(name, server, options) {
    const port = tlsPort(Object.values(server.ports)[0]);
    await waitFor('the Service', () => canConnect(server.clusterIP, port));
    return startPod(this.clientManifest(name, server, options));
  }

  showLogsOnFailure() {
    onTestFailed(async () => {
      for (const pod of [...(await api.list('Pod', this.data)), ...(await api.list('Pod', this.shop))]) {
        console.error(`${pod.metadata.name}:\n${(await sidecarLog(pod).catch(String)).slice(-2000)}`);
      }
    });
  }
}

async function canConnect(host, port) {
  const socket = connect({ host, port, signal: AbortSignal.timeout(1000) });
  return once(socket, 'connect').finally(() => socket.on('error', () => {}).destroy());
}
