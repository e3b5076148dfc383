// Checks a Pod's tunnels against the rest of the Pod: its network, its ports and its probes.
import { PREFIX } from '../../shared/api/group.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import type { Plan, SidecarMode } from '../../shared/pod/plan.ts';
import type { TunnelRequests } from '../../shared/pod/tunnel-annotations.ts';
import type { Tunnel } from '../../shared/pod/tunnel-plan.ts';
import type { Findings } from '../admission/findings.ts';
import { type Container, type PodSpec, appContainers, containerField } from './pod.ts';

const PROBES = ['startupProbe', 'readinessProbe', 'livenessProbe'] as const;
const LOOPBACK = /^(localhost\.?|127\.[\d.]+|::1)$/;
const FIRST_UNPRIVILEGED_PORT = 1024;
const UNPRIVILEGED_PORT_SYSCTL = 'net.ipv4.ip_unprivileged_port_start';

/** A manifest that is admitted offline can hold anything where a list belongs. */
function itemsOf<Item>(list: readonly Item[] | undefined): Item[] {
  return Array.isArray(list) ? (list as Item[]).filter((item) => isRecord(item)) : [];
}

/** Every port that the sidecar will listen on. */
function listenersOf({ tunnels, metricsPort }: TunnelRequests): { field: string; port: number }[] {
  return [...tunnels.map(({ field, tunnel }) => ({ field, port: tunnel.port })), ...(metricsPort ? [metricsPort] : [])];
}

/** The TCP ports that the app is known to use, each with what says so. */
function appPorts(spec: PodSpec, { tunnels }: TunnelRequests): Map<number, string> {
  const ports = new Map<number, string>();
  for (const { field, tunnel } of tunnels) {
    if (tunnel.direction === 'accept') ports.set(tunnel.appPort, `the app, to which ${field} passes connections`);
  }
  for (const container of appContainers(spec)) {
    for (const { containerPort, protocol = 'TCP' } of itemsOf(container.ports)) {
      if (protocol === 'TCP')
        ports.set(containerPort, `${containerField(spec, container)}, which lists it in its ports`);
    }
  }
  return ports;
}

function checkPorts(spec: PodSpec, requests: TunnelRequests, findings: Findings): void {
  const taken = appPorts(spec, requests);
  const sysctl = itemsOf(spec.securityContext?.sysctls).find(({ name }) => name === UNPRIVILEGED_PORT_SYSCTL);
  for (const { field, port } of listenersOf(requests)) {
    const owner = taken.get(port);
    if (owner)
      findings.refuse(field, `Port ${port} is taken by ${owner}. Choose another for the sidecar to listen on.`);
    else taken.set(port, field);
    if (port < Number(sysctl?.value ?? FIRST_UNPRIVILEGED_PORT)) {
      const message = `The sidecar is not root, and some nodes will not let it listen on port ${port}. Use one from ${FIRST_UNPRIVILEGED_PORT} up, or set the sysctl ${UNPRIVILEGED_PORT_SYSCTL}.`;
      findings.warn(field, message);
    }
  }
}

function checkLoops({ tunnels }: TunnelRequests, findings: Findings): void {
  const localPorts = tunnels.flatMap(({ tunnel }) => (tunnel.direction === 'connect' ? tunnel.port : []));
  for (const { field, tunnel } of tunnels) {
    if (tunnel.direction !== 'connect' || !LOOPBACK.test(tunnel.host) || !localPorts.includes(tunnel.remotePort))
      continue;
    findings.refuse(field, "This tunnel leads back into the Pod's own sidecar. Give the server's Service as the host.");
  }
}

/** The port of the Pod's own address that the kubelet connects to. Undefined for `exec`, and for another host. */
function probedPort(probe: Container['readinessProbe'], container: Container): number | undefined {
  const target: { port: number | string; host?: string } | undefined =
    probe?.httpGet ?? probe?.tcpSocket ?? probe?.grpc;
  if (!target || target.host) return undefined;
  if (typeof target.port === 'number') return target.port;
  return itemsOf(container.ports).find(({ name }) => name === target.port)?.containerPort;
}

function whyProbeMisses(port: number, tunnel: Tunnel): string | undefined {
  if (tunnel.direction === 'connect') {
    return port === tunnel.port ? 'belongs to a tunnel that listens only on the loopback' : undefined;
  }
  if (port === tunnel.port) return 'belongs to a tunnel, and the kubelet has no identity to get through it';
  return port === tunnel.appPort ? 'is behind a tunnel, so the app should listen only on the loopback' : undefined;
}

function checkProbes(spec: PodSpec, { tunnels }: TunnelRequests, findings: Findings): void {
  for (const container of appContainers(spec)) {
    for (const probe of PROBES) {
      const port = probedPort(container[probe], container);
      const why = port && tunnels.map(({ tunnel }) => whyProbeMisses(port, tunnel)).find(Boolean);
      if (!why) continue;
      const message = `This probe will not reach the app: port ${port} ${why}. Use an exec probe, or a port of its own for health checks.`;
      findings.warn(`${containerField(spec, container)}.${probe}`, message);
    }
  }
}

export function checkTunnels(spec: PodSpec, requests: TunnelRequests, mode: SidecarMode, findings: Findings): void {
  const listeners = listenersOf(requests);
  if (listeners.length === 0) return;
  for (const { field } of mode === 'init' ? listeners : []) {
    findings.refuse(
      field,
      `This needs a sidecar that keeps running, but the mode is init. Set ${PREFIX}mode to "sidecar".`,
    );
  }
  if (spec.hostNetwork && requests.tunnels.length > 0) {
    const message =
      "Any process on the node could use the Pod's tunnels, or reach the app around them. Remove hostNetwork.";
    findings.refuse('spec.hostNetwork', message);
  }
  checkPorts(spec, requests, findings);
  checkLoops(requests, findings);
  checkProbes(spec, requests, findings);
}

/** The plan of a Pod that asks for none of this has none of these fields. */
export function planTunnels({ tunnels, metricsPort }: TunnelRequests): Pick<Plan, 'tunnels' | 'metricsPort'> {
  return {
    tunnels: tunnels.length > 0 ? tunnels.map(({ tunnel }) => tunnel) : undefined,
    metricsPort: metricsPort?.port,
  };
}
