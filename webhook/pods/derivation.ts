// The options that say how a shared secret becomes a key, which `encapsulate` and `decapsulate` have in common.
import { requireAlgorithm, type KdfAlgorithm } from '../../shared/crypto/algorithms.ts';
import { DEFAULT_KDF, DEFAULT_KEY_LENGTH, type AnnotationOptions } from '../../shared/pod/annotations.ts';
import { annotationField } from '../../shared/pod/parse-annotations.ts';
import type { KeyDerivation } from '../../shared/pod/plan.ts';
import type { Findings } from '../admission/findings.ts';
import type { SidecarSettings } from '../admission/sidecar-defaults.ts';
import type { PolicySubject } from '../policy/subject.ts';

export type DerivationOptionName = 'kdf' | 'key-length' | 'salt' | 'info' | 'encoding';
type DerivationOptions = Pick<AnnotationOptions, DerivationOptionName>;

const defaultKdf = requireAlgorithm(DEFAULT_KDF, 'kdf');

function kdfOf(options: DerivationOptions): KdfAlgorithm {
  return options.kdf?.value ?? defaultKdf;
}

export function checkKeyLength(options: DerivationOptions, findings: Findings): void {
  const length = options['key-length'];
  const { name, maxLength } = kdfOf(options);
  if (length && length.value > maxLength) {
    const message = `${length.value} is more than ${name} can give. Use at most ${maxLength}, or a longer hash.`;
    findings.refuse(length.field, message);
  }
}

export function derivationOf(options: DerivationOptions, settings: SidecarSettings): KeyDerivation {
  return {
    kdf: kdfOf(options).name,
    length: options['key-length']?.value ?? DEFAULT_KEY_LENGTH,
    salt: options.salt?.value ?? '',
    info: options.info?.value ?? '',
    encoding: options.encoding?.value ?? settings.encoding,
  };
}

/** Adds the KDF and the key length to what policies evaluate. A default is reported under the annotation to set. */
export function withDerivation(subject: PolicySubject, options: DerivationOptions): PolicySubject {
  const { kdf, 'key-length': length } = options;
  return {
    ...subject,
    algorithms: [
      ...(subject.algorithms ?? []),
      { field: kdf?.field ?? annotationField('kdf'), algorithm: kdfOf(options) },
    ],
    keyLength: { field: length?.field ?? annotationField('key-length'), bytes: length?.value ?? DEFAULT_KEY_LENGTH },
  };
}
