import { requestedAnnotations } from '../../shared/pod/request.ts';
import type { AdmissionRequest } from '../admission/request.ts';
import { type Pod, accountOf, planTextOf, sidecarOf } from './pod.ts';
import { isOurVolume } from './volumes.ts';

/**
 * What a Pod's proof covers: whose Pod it is, what it asked for, and what admission granted. It leaves out what the
 * API server's defaults and other webhooks change in good faith, such as images, resources, variables and mounts.
 */
export function claimsOf({ metadata, spec }: Pod, { namespace, dryRun }: AdmissionRequest): unknown {
  const sidecar = sidecarOf(spec);
  return [
    'Pod',
    namespace,
    // The API server makes up the name between the two webhooks.
    metadata.generateName ?? metadata.name,
    accountOf(spec),
    dryRun,
    requestedAnnotations(metadata.annotations),
    planTextOf(spec),
    [sidecar?.command, sidecar?.args, sidecar?.restartPolicy],
    [sidecar?.lifecycle?.postStart?.exec?.command, sidecar?.startupProbe?.exec?.command],
    sidecar?.volumeMounts?.filter(({ name }) => isOurVolume(name)).map(({ name, mountPath }) => [name, mountPath]),
    spec.volumes
      ?.filter(({ name }) => isOurVolume(name))
      .map(({ name, emptyDir, secret }) => [name, emptyDir?.medium, secret?.secretName, secret?.items]),
  ];
}
