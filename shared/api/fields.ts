/* The fields that several kinds share. Each turns text into the value that the rest of the code works with. */
import { z } from 'zod';
import { fromBase64, fromHex } from '../bytes.ts';
import { algorithmsOf, requireAlgorithm, type Algorithm } from '../crypto/algorithms.ts';
import { QubessecError } from '../errors.ts';
import { isDnsLabel, isDnsSubdomain, isEntryName, isLabelValue, isQualifiedName } from '../kubernetes/names.ts';
import { quote } from '../problems.ts';
import { PREFIX } from './group.ts';
import { USE_CASES } from './use-cases.ts';

/** Text that `read` turns into a value, or refuses by throwing a QubessecError. */
export function textAs<Value>(read: (text: string) => Value): z.ZodType<Value, string> {
  return z.string().transform((text, context) => {
    try {
      return read(text);
    } catch (error) {
      if (!(error instanceof QubessecError)) throw error;
      context.addIssue(error.message);
      return z.NEVER;
    }
  });
}

export function invalid(message: string): never {
  throw new QubessecError('invalid_value', message);
}

export function textThat(isValid: (text: string) => boolean, explanation: string): z.ZodType<string, string> {
  return textAs((text) => (isValid(text) ? text : invalid(`${quote(text)} ${explanation}`)));
}

export const objectName = textThat(
  isDnsSubdomain,
  'is not a valid name. Use up to 253 lower-case letters, digits, "-" and ".", with a letter or digit at each end.',
);

export const entryName = textThat(isEntryName, 'cannot be a key of a Secret. Use letters, digits, "-", "_" and ".".');

export const reference = z.strictObject({
  name: objectName.describe('Its name.'),
  namespace: textThat(isDnsLabel, 'is not a valid namespace. Use up to 63 lower-case letters, digits and "-".')
    .optional()
    .describe('Its namespace, when that is not the namespace of this resource.'),
});

export type Reference = z.output<typeof reference>;

/** Whether a field's schema is `reference`, or one that was made from it with `optional` or `extend`. */
function isReference(field: unknown): boolean {
  if (field instanceof z.ZodOptional) return isReference(field.unwrap());
  return field instanceof z.ZodObject && field.shape.namespace === reference.shape.namespace;
}

/** The references in a parsed spec. A field is one if its schema says so, whatever its name. */
export function referencesIn(
  schema: z.ZodObject,
  spec: Readonly<Record<string, unknown>>,
): { field: string; ref: Reference }[] {
  return Object.entries(schema.shape)
    .filter(([name, field]) => spec[name] !== undefined && isReference(field))
    .map(([name]) => ({ field: `spec.${name}`, ref: spec[name] as Reference }));
}

export function hex(maxBytes: number): z.ZodType<Uint8Array, string> {
  return textAs((text) => {
    const bytes = fromHex(text) ?? invalid(`${quote(text)} is not hex. Give two digits (0-9, a-f) for each byte.`);
    return bytes.length <= maxBytes ? bytes : invalid(`has ${bytes.length} bytes. Use at most ${maxBytes}.`);
  });
}

/** No ciphertext is short enough for its base64 to consist of hex digits alone, so the two cannot be confused. */
export const ciphertext = textAs(
  (text) =>
    fromHex(text) ??
    fromBase64(text) ??
    invalid(`${quote(text)} is neither hex nor base64. Copy the whole ciphertext in one of the two.`),
);

export const recipient = textAs((text) =>
  /^[0-9a-f]{64}$/i.test(text.trim())
    ? text.trim().toLowerCase()
    : invalid(`${quote(text)} is not a SHA-256 digest. Give all 64 hex digits, as status.recipient shows them.`),
).describe('The SHA-256, as hex, of the raw public key that the ciphertext was made for. It picks the revision.');

export function algorithm<Type extends Algorithm['type']>(
  type: Type,
): z.ZodType<Extract<Algorithm, { type: Type }>, string> {
  return textAs((name) => requireAlgorithm(name, type));
}

export function algorithmNames(type: Algorithm['type']): string {
  return algorithmsOf(type)
    .map(({ name }) => name)
    .join(', ');
}

/** The other way to get an algorithm: say what it is for. */
export const choiceFields = {
  useCase: textThat(
    (text) => Object.hasOwn(USE_CASES, text),
    `is not a known use case. Use one of ${Object.keys(USE_CASES).join(', ')}.`,
  )
    .optional()
    .describe(`Picks the algorithm by purpose: ${Object.keys(USE_CASES).join(', ')}.`),
  securityLevel: z.literal([1, 3, 5]).optional().describe('Picks the algorithm by NIST security category. Default: 3.'),
  mode: z
    .enum(['hybrid', 'pq-only'])
    .optional()
    .describe('Whether a picked algorithm has a classical half. Default: hybrid, but pq-only for a certificate.'),
};

export const CHOICE_FIELDS = Object.keys(choiceFields);

const revisionNumber = z.int().min(1).max(1_000_000_000);

export const revisionField = {
  revision: revisionNumber
    .default(1)
    .describe(
      'Raise it to get a new result or to change an input. Name a kept revision to go back to it. A new resource without it takes the current revision of its Secret, if that exists.',
    ),
};

const MAX_TEMPLATE_BYTES = 32 * 1024;

function metadataMap(value: z.ZodType<string, string>): z.ZodType<Record<string, string>> {
  return z.record(z.string(), value).superRefine((map, context) => {
    for (const key of Object.keys(map)) {
      if (!isQualifiedName(key)) context.addIssue(`${quote(key)} is not a valid key. Use [PREFIX/]NAME.`);
      if (key.startsWith(PREFIX)) context.addIssue(`${quote(key)} has a reserved prefix. Use one of your own.`);
    }
    if (Buffer.byteLength(JSON.stringify(map)) > MAX_TEMPLATE_BYTES) {
      context.addIssue(`is larger than ${MAX_TEMPLATE_BYTES} bytes. Shorten it.`);
    }
  });
}

export const LABEL_VALUE_COMPLAINT = 'is not a valid label value. Use up to 63 letters, digits, "-", "_" and ".".';

/** Where the result goes. These fields are not inputs: they do not affect the key. */
export const outputSchema = z.object({
  outputSecretName: objectName.optional().describe('The Secret to write. Default: the name of this resource.'),
  deletionPolicy: z
    .enum(['Retain', 'Delete'])
    .default('Retain')
    .describe('Whether the Secret stays or goes when this resource is deleted.'),
  ...revisionField,
  oldestRevision: revisionNumber
    .optional()
    .describe('Deletes the revisions below this one from the Secret, for good. Raising it needs update on the Secret.'),
  secretTemplate: z
    .strictObject({
      labels: metadataMap(textThat(isLabelValue, LABEL_VALUE_COMPLAINT)).optional().describe('Labels to set.'),
      annotations: metadataMap(z.string()).optional().describe('Annotations to set.'),
    })
    .optional()
    .describe('Labels and annotations for the Secret. Those of this resource are never copied.'),
});

export const outputFields = outputSchema.shape;
export type OutputSpec = z.output<typeof outputSchema>;
