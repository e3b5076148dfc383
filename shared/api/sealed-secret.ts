/* The spec of a QuantumSealedSecret, and what the API server asks of the Secret that it becomes. */
import { z } from 'zod';
import { toText } from '../bytes.ts';
import { MAX_SEALED_BYTES, type SealedScope } from '../crypto/sealed-value.ts';
import { isEntryName } from '../kubernetes/names.ts';
import { isRecord, type KubeObject, type ObjectName } from '../kubernetes/objects.ts';
import { quote, type Problem } from '../problems.ts';
import { invalid, objectName, outputFields, reference, textAs } from './fields.ts';
import { PREFIX } from './group.ts';
import { parseSpec } from './parse.ts';

export const SEALED_KIND = 'QuantumSealedSecret';
export const DATA_FIELD = 'spec.encryptedData';
/** With the value "true" on an existing Secret, lets a sealed secret of the same name take it over. */
export const ADOPT_ANNOTATION = `${PREFIX}adopt`;

const MAX_SERVICE_ACCOUNTS = 100;

/** Kubernetes turns a Secret of these types into credentials for the cluster. */
const TOKEN_TYPES = ['kubernetes.io/service-account-token', 'bootstrap.kubernetes.io/token'];

/** Runs before the type check, whose messages quote the value. That may be a password which was never sealed. */
function withoutUnsealed(data: unknown, context: z.RefinementCtx): unknown {
  if (data === undefined) return data;
  if (!isRecord(data)) return [];
  // The parser would drop this key in silence.
  if (Object.hasOwn(data, '__proto__'))
    context.addIssue('"__proto__" cannot be a key of a Secret. Choose another name.');
  return Object.fromEntries(Object.entries(data).map(([entry, text]) => [entry, typeof text === 'string' ? text : '']));
}

const encryptedData = z
  .preprocess(
    withoutUnsealed,
    z.record(z.string(), z.string()).superRefine((data, context) => {
      const entries = Object.keys(data);
      if (entries.length === 0) context.addIssue('is empty. Add a value with "qubessec seal".');
      for (const entry of entries.filter((name) => !isEntryName(name))) {
        context.addIssue(`${quote(entry)} cannot be a key of a Secret. Use letters, digits, "-", "_" and ".".`);
      }
    }),
  )
  // A list, because specs are compared by their fields' meaning, and an entry could pass for a field such as `namespace`.
  .transform((data) => Object.entries(data).sort(([left], [right]) => (left < right ? -1 : 1)))
  .nonoptional();

const serviceAccounts = z
  .array(objectName)
  .max(MAX_SERVICE_ACCOUNTS)
  .superRefine((accounts, context) => {
    if (accounts.length === 0) context.addIssue('is empty. Name an account, or remove the field to get a Secret.');
    const repeated = accounts.find((account, index) => accounts.indexOf(account) !== index);
    if (repeated !== undefined) context.addIssue(`names ${quote(repeated)} twice. Remove one.`);
  })
  .transform((accounts) => accounts.toSorted());

export const sealedSecretSchema = z.object({
  privateKeyRef: reference.describe('The QuantumKEMKeyPair, with sealing: true, that the values were sealed for.'),
  encryptedData: encryptedData.describe('Each key of the Secret, with its value as "qubessec seal" prints it.'),
  serviceAccounts: serviceAccounts
    .optional()
    .describe('Makes no Secret, and gives the values only to Pods of these accounts. They are sealed for this list.'),
  type: textAs((type) =>
    TOKEN_TYPES.includes(type)
      ? invalid(`${quote(type)} is a credential for the cluster, which qubessec never writes. Use another type.`)
      : type,
  )
    .prefault('Opaque')
    .describe('The type of the Secret. It cannot change.'),
  deletionPolicy: z
    .enum(['Retain', 'Delete'])
    .default('Delete')
    .describe('Whether the Secret stays or goes when this resource is deleted.'),
  secretTemplate: outputFields.secretTemplate,
});

export type SealedSpec = z.output<typeof sealedSecretSchema>;

/** Undefined if the spec is not valid. */
export function readSealedSpec({ spec }: KubeObject): SealedSpec | undefined {
  return parseSpec(sealedSecretSchema, spec).spec;
}

export function sealingKeyName({ namespace }: ObjectName, ref: SealedSpec['privateKeyRef']): ObjectName {
  return { kind: 'QuantumKEMKeyPair', namespace: ref.namespace ?? namespace, name: ref.name };
}

/** All that a value is bound to besides its entry. No other field or annotation has a say. */
export function scopeOf(
  { namespace, name }: Pick<SealedScope, 'namespace' | 'name'>,
  spec: Partial<SealedSpec>,
): SealedScope {
  return { namespace, name, serviceAccounts: spec.serviceAccounts };
}

interface EntryRule {
  /** One of these must be there. */
  readonly oneOf: readonly string[];
  readonly content?: { readonly isValid: (value: Uint8Array) => boolean; readonly fault: string };
}

function isJsonObject(value: Uint8Array): boolean {
  try {
    return isRecord(JSON.parse(toText(value)));
  } catch {
    return false;
  }
}

const JSON_OBJECT = { isValid: isJsonObject, fault: 'is not a JSON object' };

const RULES_OF_TYPE = new Map<string, readonly EntryRule[]>([
  ['kubernetes.io/tls', [{ oneOf: ['tls.crt'] }, { oneOf: ['tls.key'] }]],
  ['kubernetes.io/basic-auth', [{ oneOf: ['username', 'password'] }]],
  ['kubernetes.io/dockercfg', [{ oneOf: ['.dockercfg'], content: JSON_OBJECT }]],
  ['kubernetes.io/dockerconfigjson', [{ oneOf: ['.dockerconfigjson'], content: JSON_OBJECT }]],
  [
    'kubernetes.io/ssh-auth',
    [{ oneOf: ['ssh-privatekey'], content: { isValid: ({ length }) => length > 0, fault: 'is empty' } }],
  ],
]);

/** The API server's checks of a Secret's data. An edit is written after the commit, too late to be refused by those. */
export function checkSealedData(type: string, data: ReadonlyMap<string, Uint8Array>): Problem[] {
  const messages: string[] = [];
  const size = [...data.values()].reduce((sum, { length }) => sum + length, 0);
  if (size > MAX_SEALED_BYTES) {
    const entries = [...data].sort(([, left], [, right]) => right.length - left.length).map(([entry]) => entry);
    const remedy = `Move values to another sealed secret. The largest is ${quote(entries[0])}.`;
    messages.push(`holds ${size} bytes, and a Secret holds at most ${MAX_SEALED_BYTES} (1 MiB). ${remedy}`);
  }
  for (const { oneOf, content } of RULES_OF_TYPE.get(type) ?? []) {
    const entry = `key ${oneOf.map(quote).join(' or ')}`;
    const value = oneOf.map((name) => data.get(name)).find((found) => found !== undefined);
    if (!value) messages.push(`has no ${entry}, which a Secret of type ${quote(type)} needs. Add it.`);
    else if (content?.isValid(value) === false) {
      messages.push(`${entry} ${content.fault}, which type ${quote(type)} does not allow. Seal a valid one.`);
    }
  }
  return messages.map((message) => ({ field: DATA_FIELD, message }));
}
