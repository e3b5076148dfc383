import { SIDECAR_NAME } from '../../shared/pod/layout.ts';
import { withKeys, withoutKeys } from './app-containers.ts';
import { type SidecarParts, sidecarContainer } from './sidecar-container.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import { isOurVolume, volumesFor } from './volumes.ts';
import type { Container, PodSpec, Volume } from './pod.ts';

/** What admission decided to add to a Pod. */
export interface Injection extends SidecarParts {
  /** The app's containers that get the keys. */
  readonly selectedContainers: readonly Container[];
  readonly mountPath: string;
}

function freshSidecar(spec: PodSpec, parts: SidecarParts, settings: SidecarSettings): [Container, Volume[]] {
  const { volumes, mounts } = volumesFor(parts.requirements);
  const others = (spec.volumes ?? []).filter(({ name }) => !isOurVolume(name));
  return [sidecarContainer(spec, parts, mounts, settings), [...others, ...volumes]];
}

function pullSecrets({ imagePullSecrets }: PodSpec, settings: SidecarSettings): Partial<PodSpec> {
  const own = imagePullSecrets ?? [];
  const missing = settings.imagePullSecrets.filter((name) => !own.some((secret) => secret.name === name));
  return missing.length > 0 ? { imagePullSecrets: [...own, ...missing.map((name) => ({ name }))] } : {};
}

/**
 * The spec with the sidecar, sharing all that is unchanged with the original. An earlier injection is replaced, except
 * for a `proven` sidecar, one whose mutation proof is valid: that stays, with other webhooks' edits to it.
 */
export function inject(spec: PodSpec, injection: Injection, settings: SidecarSettings, proven?: Container): PodSpec {
  const { selectedContainers, mountPath } = injection;
  const [sidecar, volumes] = proven ? [proven, spec.volumes ?? []] : freshSidecar(spec, injection, settings);
  const mutate = (container: Container): Container => {
    return selectedContainers.includes(container) ? withKeys(container, mountPath) : withoutKeys(container);
  };
  const ownInitContainers = (spec.initContainers ?? []).filter(({ name }) => name !== SIDECAR_NAME);
  return {
    ...spec,
    ...pullSecrets(spec, settings),
    initContainers: [sidecar, ...ownInitContainers.map(mutate)],
    containers: spec.containers.map(mutate),
    volumes,
  };
}
