import { PREFIX } from '../../shared/api/group.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from './findings.ts';
import { type Container, type Identity, type PodSpec, containerField } from './pod.ts';

/** The image's own user. */
const NON_ROOT = 65_532;
const GROUP_READS = 0o040;
const OTHERS_READ = 0o004;

function identityOf(container: Container | undefined, { securityContext: pod }: PodSpec): Identity {
  const own = container?.securityContext;
  return { runAsUser: own?.runAsUser ?? pod?.runAsUser, runAsGroup: own?.runAsGroup ?? pod?.runAsGroup };
}

function surelyReads(reader: Identity, owner: Identity, fileMode: number, spec: PodSpec): boolean {
  const sharesGroup =
    spec.securityContext?.fsGroup !== undefined ||
    (owner.runAsGroup !== undefined && owner.runAsGroup === reader.runAsGroup);
  const isOwner = reader.runAsUser !== undefined && reader.runAsUser === owner.runAsUser;
  return isOwner || reader.runAsUser === 0 || ((fileMode & GROUP_READS) !== 0 && sharesGroup);
}

/**
 * The user that the sidecar must be told to run as; without one it inherits the Pod's or the image's. It cannot give
 * its files away, so when their mode shuts others out it runs as the app does.
 */
export function sidecarIdentity(
  spec: PodSpec,
  receivers: readonly Container[],
  fileMode: number,
  { warnings }: Findings,
): Identity {
  const isOpen = (fileMode & OTHERS_READ) !== 0;
  const wanted = identityOf(isOpen ? undefined : receivers[0], spec);
  const identity = wanted.runAsUser === 0 ? { ...wanted, runAsUser: NON_ROOT } : wanted;
  if (isOpen) return wanted === identity ? {} : { runAsUser: NON_ROOT };

  for (const container of receivers) {
    if (surelyReads(identityOf(container, spec), identity, fileMode, spec)) continue;
    warnings.push({
      field: containerField(spec, container),
      message: `It may be unable to read files of mode ${quote(`0${fileMode.toString(8)}`)}. Set runAsUser for the Pod, or fsGroup and ${PREFIX}file-mode "0440".`,
    });
  }
  return Object.fromEntries(Object.entries(identity).filter(([, id]) => id !== undefined));
}
