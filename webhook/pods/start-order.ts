// Where the sidecar goes among a Pod's init containers: first, unless it needs the API through a service mesh's proxy.
import { PREFIX } from '../../shared/api/group.ts';
import type { AnnotationOptions } from '../../shared/pod/annotations.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import { refersToKeys } from './app-containers.ts';
import { containerField, ownInitContainers, type Container, type PodSpec } from './pod.ts';

/** Meshes mark their containers only by name, such as istio-proxy, linkerd-init, kuma-sidecar or consul-dataplane. */
const MESH_NAME = /(^|-)(istio|linkerd|kuma|consul|envoy|mesh)(-|$)/;
const PROXY_NAME = /(^|-)(proxy|sidecar|dataplane|envoy)$/;

interface StartNeeds {
  readonly usesApi: boolean;
  readonly startAfter: AnnotationOptions['start-after'];
  readonly containers: AnnotationOptions['containers'];
  readonly mountPath: string;
}

export function belongsToMesh({ name }: Container): boolean {
  return MESH_NAME.test(name) || name === 'proxyinit';
}

/** A proxy among the ordinary containers starts after the sidecar, so under a CNI plug-in the API is out of reach. */
function checkLateProxy(spec: PodSpec, findings: Findings): void {
  const proxy = spec.containers.find((container) => belongsToMesh(container) && PROXY_NAME.test(container.name));
  const redirectsLater = ownInitContainers(spec).some((one) => belongsToMesh(one) && one.name.endsWith('init'));
  if (!proxy || redirectsLater) return;
  const message =
    "It starts after the qubessec sidecar, which needs the API server. Run it as a native sidecar, or exclude the API server's address from the mesh.";
  findings.warn(containerField(spec, proxy), message);
}

/** How many of the Pod's own init containers start before the sidecar. */
export function sidecarPosition(spec: PodSpec, needs: StartNeeds, findings: Findings): number {
  const { usesApi, startAfter, containers, mountPath } = needs;
  const own = ownInitContainers(spec);
  if (startAfter) {
    const index = own.findIndex(({ name }) => name === startAfter.value);
    // Not a refusal: another webhook may add it later, and then this one is called again.
    if (index < 0)
      findings.warn(
        startAfter.field,
        `The Pod has no init container named ${quote(startAfter.value)}. Unless a webhook adds one, the sidecar starts first.`,
      );
    return index + 1;
  }
  if (!usesApi) return 0;

  const readsKeys = (one: Container): boolean =>
    containers?.value.includes(one.name) === true || refersToKeys(one, mountPath);
  const isProxy = (one: Container): boolean =>
    one.restartPolicy === 'Always' && (belongsToMesh(one) || one.name === 'proxy') && !readsKeys(one);
  const index = own.findIndex(isProxy);
  if (index < 0) checkLateProxy(spec, findings);
  for (const early of own.slice(0, Math.max(index, 0))) {
    if (belongsToMesh(early) || (containers && !readsKeys(early))) continue;
    const message = `It starts before the keys are there, since the sidecar needs ${quote(own[index]?.name)} to reach the API server. Move it after that, or leave it out of ${PREFIX}containers.`;
    findings.warn(containerField(spec, early), message);
  }
  return index + 1;
}
