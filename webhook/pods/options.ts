import { PREFIX } from '../../shared/api/group.ts';
import { type KdfAlgorithm, requireAlgorithm } from '../../shared/crypto/algorithms.ts';
import { DEFAULT_KDF, DEFAULT_KEY_LENGTH } from '../../shared/pod/annotations.ts';
import type { Derivation, SidecarMode } from '../../shared/pod/plan.ts';
import type { KeyRequest } from '../../shared/pod/parse-annotations.ts';
import { quote } from '../../shared/problems.ts';
import type { Findings } from './context.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';

const defaultKdf = requireAlgorithm(DEFAULT_KDF, 'kdf');

export function kdfOf({ options }: KeyRequest): KdfAlgorithm {
  return options.kdf?.value ?? defaultKdf;
}

export function derivationOf(key: KeyRequest, settings: SidecarSettings): Derivation {
  const { options } = key;
  return {
    kdf: kdfOf(key).name,
    length: options['key-length']?.value ?? DEFAULT_KEY_LENGTH,
    salt: options.salt?.value ?? '',
    info: options.info?.value ?? '',
    encoding: options.encoding?.value ?? settings.encoding,
  };
}

export function hasPeers({ options }: KeyRequest): boolean {
  return (options.peers?.value.length ?? 0) > 0;
}

/** Whether the sidecar derives a key. A `decapsulate` key may serve only to decrypt on the socket. */
export function derives(key: KeyRequest): boolean {
  return key.action === 'encapsulate' || key.options.ciphertext !== undefined || hasPeers(key);
}

function checkLength(key: KeyRequest, { problems }: Findings): void {
  const length = key.options['key-length'];
  const { name, maxLength } = kdfOf(key);
  if (length && length.value > maxLength) {
    const message = `${length.value} is more than ${name} can give. Use at most ${maxLength}, or a longer hash.`;
    problems.push({ field: length.field, message });
  }
}

/** The field of the first thing that the key needs a running sidecar for. */
function needOfSidecar(key: KeyRequest): string | undefined {
  if (hasPeers(key)) return key.options.peers?.field;
  if (key.action === 'sign' || (key.action === 'decapsulate' && !derives(key))) return key.field;
  return key.options['reload-url']?.field;
}

/** Finds options that are each valid and do not go together. */
export function checkOptions(keys: readonly KeyRequest[], mode: SidecarMode, findings: Findings): void {
  const publishers = new Map<string, KeyRequest>();
  for (const key of keys) {
    checkLength(key, findings);
    const field = mode === 'init' ? needOfSidecar(key) : undefined;
    if (field) {
      const message = `This needs a sidecar that keeps running, but the mode is init. Set ${PREFIX}mode to "sidecar".`;
      findings.problems.push({ field, message });
    }
    if (!key.options.publish?.value) continue;
    const keyPair = `${key.source.namespace}/${key.source.name}`;
    const other = publishers.get(keyPair);
    if (other) {
      const message = `The folder ${quote(other.folder)} also publishes to ${quote(keyPair)}, whose peers keep one key for each Pod. Set ${PREFIX}publish.${key.folder} to "false".`;
      findings.problems.push({ field: key.field, message });
    }
    publishers.set(keyPair, key);
  }
}
