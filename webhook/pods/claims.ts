import { hash } from 'node:crypto';
import { requestedAnnotations } from '../../shared/pod/request.ts';
import type { AdmissionRequest } from '../admission/request.ts';
import { type Pod, accountOf, planTextOf, sidecarOf } from './pod.ts';
import { isOurVolume } from './volumes.ts';

/**
 * What a Pod's proof covers: whose Pod it is, what it asked for, and what admission granted. It leaves out what the
 * API server's defaults and other webhooks change in good faith, such as images, resources, variables and mounts.
 */
export function claimsOf({ metadata, spec }: Pod, { namespace, dryRun }: AdmissionRequest): string {
  const sidecar = sidecarOf(spec);
  const annotations = Object.entries(requestedAnnotations(metadata.annotations));
  // Lists alone, so that the order of fields cannot matter without the cost of canonical JSON on every Pod.
  const claims = [
    namespace,
    // The API server makes up the name between the two webhooks.
    metadata.generateName ?? metadata.name,
    accountOf(spec),
    dryRun,
    annotations.sort(([left], [right]) => (left < right ? -1 : 1)),
    [sidecar?.command, sidecar?.args, sidecar?.restartPolicy],
    [sidecar?.lifecycle?.postStart?.exec?.command, sidecar?.startupProbe?.exec?.command],
    sidecar?.volumeMounts?.filter(({ name }) => isOurVolume(name)).map(({ name, mountPath }) => [name, mountPath]),
    spec.volumes
      ?.filter(({ name }) => isOurVolume(name))
      .map(({ name, emptyDir, secret }) => [
        name,
        emptyDir?.medium,
        secret?.secretName,
        secret?.items?.map(({ key }) => key),
      ]),
  ];
  return `Pod ${hash('sha256', `${JSON.stringify(claims)}\n${planTextOf(spec) ?? ''}`)}`;
}
