import canonicalize from 'canonicalize';
import { outputFields } from '../../shared/api/fields.ts';
import { fromText, toHex } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';

/** A parsed value without what is only spelling, such as an alias or a reference that names its own namespace. */
function meaningOf(value: unknown, namespace: string): unknown {
  if (value instanceof Uint8Array) return value.length > 0 ? toHex(value) : undefined;
  if (Array.isArray(value)) return value.length > 0 ? value : undefined;
  if (!isRecord(value)) return value;
  if ('sort' in value) return value.name;
  return value.namespace === namespace ? { ...value, namespace: undefined } : value;
}

/** The fields that decide the result, each as canonical JSON. */
export function inputsOf(fields: object, namespace: string): ReadonlyMap<string, string> {
  const inputs = new Map<string, string>();
  for (const [name, value] of Object.entries(fields)) {
    const json = Object.hasOwn(outputFields, name) ? undefined : canonicalize(meaningOf(value, namespace));
    if (json !== undefined) inputs.set(name, json);
  }
  return inputs;
}

/**
 * Secrets store this digest, so it must never change for a given spec. A field that is added to a kind therefore
 * takes its default in the kind's code, not in its schema.
 */
export function digestOfInputs(inputs: ReadonlyMap<string, string>): string {
  return digestOf(fromText(canonicalize(Object.fromEntries(inputs)) ?? ''));
}

export function changedInputs(before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((name) => before.get(name) !== after.get(name));
}
