import { keptEntry, stagedEntry } from '../../../shared/api/secret-keys.ts';
import { fromBase64, fromText } from '../../../shared/bytes.ts';
import { QubessecError } from '../../../shared/errors.ts';
import { isRecord } from '../../../shared/kubernetes/objects.ts';
import { entriesHolding, type Material, type Wanted } from './material.ts';

/** The text fields of one part of an object, such as a Secret's `data` or a resource's `status`. */
export function textFields(object: unknown, part: string): Partial<Record<string, string>> {
  const fields = isRecord(object) && isRecord(object[part]) ? Object.entries(object[part]) : [];
  return Object.fromEntries(fields.filter((field): field is [string, string] => typeof field[1] === 'string'));
}

/** Every revision of what is wanted in a Secret. `revisionID` overrides which counts as the current one. */
export function fromSecret(secret: unknown, wanted: Wanted, holder: string, revisionID?: string): Material[] {
  const data = textFields(secret, 'data');
  const stringData = textFields(secret, 'stringData');
  const names = Object.keys({ ...data, ...stringData });
  const entries = entriesHolding(wanted, names, holder);
  const [plain = ''] = entries;
  const named = revisionID === undefined ? [] : [keptEntry(revisionID, plain), stagedEntry(revisionID, plain)];
  const first = named.find((entry) => names.includes(entry)) ?? plain;

  return [first, ...entries.filter((entry) => entry !== first)].map((entry) => {
    const name = `${entry} of ${holder}`;
    const text = stringData[entry];
    const bytes = text === undefined ? fromBase64(data[entry] ?? '') : fromText(text);
    if (!bytes) throw new QubessecError('invalid_secret', `Entry ${name} is not base64, as a Secret's data must be.`);
    return { name, bytes, isCurrent: entry === first };
  });
}

export function fromStatus(resource: unknown, wanted: Wanted, name: string): Material | undefined {
  const status = textFields(resource, 'status');
  const text = wanted.statusFields?.map((field) => status[field]).find(Boolean);
  return text ? { name, bytes: fromText(text), isCurrent: true, recipient: status.recipient } : undefined;
}
