import { LABEL_VALUE_COMPLAINT } from '../../shared/api/fields.ts';
import { isDnsSubdomain, isLabelValue, isQualifiedName } from '../../shared/kubernetes/names.ts';
import type { Metadata } from '../../shared/kubernetes/objects.ts';
import { quote, type Problem } from '../../shared/problems.ts';

/** The API server's limit of 256 KiB, less room for the annotations that we add. */
const MAX_ANNOTATION_BYTES = 255 * 1024;
/** The letters and the lengths are the API server's. */
const SUFFIX_LETTERS = 'bcdfghjklmnpqrstvwxz2456789';
const SUFFIX_LENGTH = 5;
const MAX_PREFIX = 58;
const API_VERSION_FORM = /^([^/]*\/)?[^/]+$/;
const KEY_FORM = 'Use [PREFIX/]NAME, with up to 63 letters, digits, "-", "_" and "." in NAME.';

/** The API server generates a name only after mutation, and the Secret needs one now. */
export function nameFor({ name, generateName }: Metadata, randomBytes: (length: number) => Uint8Array): string {
  if (name || !generateName) return name ?? '';
  const suffix = Array.from(randomBytes(SUFFIX_LENGTH), (byte) => SUFFIX_LETTERS.charAt(byte % SUFFIX_LETTERS.length));
  return generateName.slice(0, MAX_PREFIX) + suffix.join('');
}

function* checkNames(name: string, { generateName }: Metadata): Generator<Problem> {
  const remedy = 'Use up to 253 lower-case letters, digits, "-" and ".", with a letter or digit at each end.';
  if (generateName && !isDnsSubdomain(generateName.replace(/(?<=.)-$/, 'a'))) {
    yield { field: 'metadata.generateName', message: `${quote(generateName)} cannot begin a name. ${remedy}` };
  } else if (!isDnsSubdomain(name)) {
    yield { field: 'metadata.name', message: name ? `${quote(name)} is not valid. ${remedy}` : 'is required. Add it.' };
  }
}

function* checkLabels({ labels = {} }: Metadata): Generator<Problem> {
  const field = 'metadata.labels';
  for (const [key, value] of Object.entries(labels)) {
    if (!isQualifiedName(key)) yield { field, message: `${quote(key)} is not a valid key. ${KEY_FORM}` };
    if (!isLabelValue(value)) yield { field, message: `${quote(value)} ${LABEL_VALUE_COMPLAINT}` };
  }
}

function* checkAnnotations({ annotations = {} }: Metadata): Generator<Problem> {
  const field = 'metadata.annotations';
  let size = 0;
  for (const [key, value] of Object.entries(annotations)) {
    if (!isQualifiedName(key.toLowerCase())) yield { field, message: `${quote(key)} is not a valid key. ${KEY_FORM}` };
    size += Buffer.byteLength(key) + Buffer.byteLength(value);
  }
  if (size > MAX_ANNOTATION_BYTES) {
    yield { field, message: `take ${size} bytes. Shorten them to ${MAX_ANNOTATION_BYTES} in all.` };
  }
}

function* checkFinalizers({ finalizers = [] }: Metadata): Generator<Problem> {
  const field = 'metadata.finalizers';
  for (const name of finalizers) {
    if (!isQualifiedName(name)) yield { field, message: `${quote(name)} is not a valid finalizer. ${KEY_FORM}` };
  }
  if (finalizers.includes('orphan') && finalizers.includes('foregroundDeletion')) {
    yield { field, message: 'has both orphan and foregroundDeletion. Remove one.' };
  }
}

function* checkOwners({ ownerReferences = [] }: Metadata): Generator<Problem> {
  const field = 'metadata.ownerReferences';
  if (
    !ownerReferences.every(
      ({ apiVersion, kind, name, uid }) => apiVersion && API_VERSION_FORM.test(apiVersion) && kind && name && uid,
    )
  ) {
    yield { field, message: 'has an incomplete owner. Give each its apiVersion, kind, name and uid.' };
  }
  if (ownerReferences.some(({ apiVersion, kind }) => apiVersion === 'v1' && kind === 'Event')) {
    yield { field, message: 'names an Event, which cannot own anything. Remove it.' };
  }
  if (ownerReferences.filter(({ controller }) => controller).length > 1) {
    yield { field, message: 'has more than one controller. Keep one.' };
  }
}

/** The API server checks metadata only after we have run. A Secret written by then would be left behind. */
export function checkMetadata(name: string, metadata: Metadata): Problem[] {
  const checks = [checkLabels, checkAnnotations, checkFinalizers, checkOwners];
  return [...checkNames(name, metadata), ...checks.flatMap((check) => [...check(metadata)])];
}
