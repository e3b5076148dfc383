import type { z } from 'zod';
import { isRecord } from '../kubernetes/objects.ts';
import { nearestName, quote, type Problem } from '../problems.ts';
import { inputSchemaOf, type FieldSchema } from './open-api.ts';

export interface ParsedSpec<Spec> {
  /** Present when there is no problem. */
  readonly spec?: Spec;
  /** The fields that are valid, so that later checks can add their findings to the same refusal. */
  readonly fields: Partial<Spec>;
  /** The names of the fields that have a value, valid or not. */
  readonly given: ReadonlySet<string>;
  readonly problems: Problem[];
}

/** Fields of the QubeSec operator, and what takes their place. */
const OPERATOR_FIELDS = new Map([
  ['secretName', ['outputSecretName']],
  ['keyType', ['algorithm', 'keyLength']],
  ['domain', ['commonName', 'subjectAltNames']],
  ['days', ['durationDays']],
]);

/** Fields of cert-manager's Certificate, and what a QuantumCertificate has for each. */
const CERT_MANAGER_FIELDS = new Map([
  ['dnsNames', 'Put the names in subjectAltNames.'],
  ['ipAddresses', 'Put the addresses in subjectAltNames.'],
  ['uris', 'Put the URIs in subjectAltNames.'],
  ['emailAddresses', 'Put the addresses in subjectAltNames.'],
  ['otherNames', 'Remove it: subjectAltNames takes DNS names, IP addresses, URIs and e-mail addresses.'],
  ['issuerRef', 'Use parentCARef, which names a QuantumCertificate with certType ca.'],
  ['isCA', 'Use certType: ca for a CA, and remove it for a leaf.'],
  ['secretName', 'Use outputSecretName instead.'],
  ['privateKey', 'Use algorithm to choose the key, and raise revision to get a new one.'],
  ['signatureAlgorithm', "Remove it: the algorithm of the CA's key decides."],
  ['subject', 'Use organization, organizationalUnit, country, state and locality.'],
  ['literalSubject', 'Use commonName, organization, organizationalUnit, country, state and locality.'],
  ['renewBefore', 'Remove it: a certificate is renewed after two thirds of its life.'],
  ['renewBeforePercentage', 'Remove it: a certificate is renewed after two thirds of its life.'],
  ['revisionHistoryLimit', 'Use oldestRevision to drop earlier revisions.'],
  ['keystores', 'Remove it: the Secret holds PEM only.'],
  ['additionalOutputFormats', 'Remove it: the Secret holds PEM only.'],
  ['encodeUsagesInRequest', 'Remove it: there is no signing request.'],
]);

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  int: 'a whole number',
  number: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
  record: 'a map',
};

/** Each bad value costs a message, and anyone can have a policy checked. */
export const MAX_VALUES_IN_SPEC = 3000;

const inputSchemas = new WeakMap<z.ZodObject, FieldSchema>();

function isTooLarge(spec: unknown): boolean {
  const values = [spec];
  for (const value of values) {
    const inner: unknown[] = typeof value === 'object' && value !== null ? Object.values(value) : [];
    if (values.length + inner.length > MAX_VALUES_IN_SPEC) return true;
    values.push(...inner);
  }
  return false;
}

/**
 * Templates and Go clients write an empty string for a field that is not set. Only text can be absent in that way: for
 * any other type the API server refuses it, and by then a Secret would have been written.
 */
function withoutEmpty(value: unknown, { properties }: FieldSchema): unknown {
  if (!isRecord(value) || !properties) return value;
  const fields = new Map(Object.entries(properties));
  const present = Object.entries(value).flatMap(([name, item]) => {
    const field = fields.get(name) ?? { type: 'string' };
    const isAbsent = item === undefined || item === null || (item === '' && field.type === 'string');
    return isAbsent ? [] : [[name, withoutEmpty(item, field)] as const];
  });
  return Object.fromEntries(present);
}

function wrongType(expected: string, value: unknown): string {
  if (value === undefined) return 'is required. Add it.';
  const wanted = TYPE_NAMES[expected] ?? expected;
  if (expected === 'string' && typeof value === 'boolean') {
    return `must be text, but YAML read it as ${String(value)}, as it does NO, yes, on and off. Put the value in quotes.`;
  }
  if (expected === 'string' && typeof value === 'number') {
    return `must be text, but YAML read it as the number ${value}. Put the value in quotes.`;
  }
  const shown = typeof value === 'object' ? (Array.isArray(value) ? 'a list' : 'a map') : quote(value);
  return `must be ${wanted}, not ${shown}. Change it to ${wanted}.`;
}

function outOfRange(origin: string, value: unknown, bound: string): string {
  if (origin === 'array') return `must have ${bound} items. Change the list.`;
  if (origin === 'string') return `${quote(value)} must have ${bound} characters. Change it.`;
  return `${quote(value)} is out of range. Use ${bound}.`;
}

/** Other tools spell the same value with spaces, as cert-manager does `server auth`. */
function notAllowed(value: unknown, allowed: readonly string[]): string {
  const typed = typeof value === 'string' && value.includes(' ') ? value.replaceAll(' ', '').toLowerCase() : undefined;
  const meant = allowed.find((each) => each.toLowerCase() === typed);
  return `${quote(value)} is not allowed. ${meant ? `Write it as ${meant}.` : `Use one of ${allowed.join(', ')}.`}`;
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return wrongType(issue.expected, issue.input);
    case 'invalid_value':
      return notAllowed(issue.input, issue.values.map(String));
    case 'too_small':
      return outOfRange(issue.origin, issue.input, `at least ${issue.minimum}`);
    case 'too_big':
      return outOfRange(issue.origin, issue.input, `at most ${issue.maximum}`);
    case 'unrecognized_keys':
      return `has no field ${issue.keys.map(quote).join(' or ')}. Remove or correct it.`;
    default:
      return undefined;
  }
}

function unknownField(name: string, known: readonly string[]): Problem {
  const field = /^\w{1,63}$/.test(name) ? `spec.${name}` : `spec[${quote(name)}]`;
  const equivalent = known.includes('parentCARef') ? CERT_MANAGER_FIELDS.get(name) : undefined;
  if (equivalent) return { field, message: `is a field of cert-manager's Certificate. ${equivalent}` };
  const instead = OPERATOR_FIELDS.get(name);
  if (instead?.every((replacement) => known.includes(replacement))) {
    return { field, message: `is a field of the QubeSec operator. Use ${instead.join(' and ')} instead.` };
  }
  const nearest = nearestName(name, known);
  const remedy = nearest.isClose ? `Did you mean ${nearest.name}?` : `Remove it, or use one of ${known.join(', ')}.`;
  return { field, message: `is not a field of this kind. ${remedy}` };
}

function fieldPath(name: string, path: readonly PropertyKey[]): string {
  const step = (key: PropertyKey): string =>
    typeof key === 'string' && /^\w{1,63}$/.test(key) ? `.${key}` : `[${quote(key)}]`;
  return `spec.${name}${path.map(step).join('')}`;
}

/** Checks a spec field by field, so that one bad field hides nothing about the others. */
export function parseSpec<Schema extends z.ZodObject>(schema: Schema, input: unknown): ParsedSpec<z.output<Schema>> {
  const refused = (message: string): ParsedSpec<z.output<Schema>> => ({
    fields: {},
    given: new Set(),
    problems: [{ field: 'spec', message }],
  });
  if (isTooLarge(input)) return refused(`has more than ${MAX_VALUES_IN_SPEC} values. Shorten its lists and maps.`);
  const inputSchema = inputSchemas.get(schema) ?? inputSchemaOf(schema);
  inputSchemas.set(schema, inputSchema);
  const raw = withoutEmpty(input ?? {}, inputSchema);
  if (!isRecord(raw)) return refused(wrongType('object', raw));

  const shape: Readonly<Record<string, z.ZodType>> = schema.shape;
  const known = Object.keys(shape);
  const given = Object.keys(raw);
  const problems = given.filter((name) => !known.includes(name)).map((name) => unknownField(name, known));
  const fields: Record<string, unknown> = {};
  for (const [name, fieldSchema] of Object.entries(shape)) {
    const result = fieldSchema.safeParse(raw[name], { error: explain });
    if (result.data !== undefined) fields[name] = result.data;
    for (const { path, message } of result.error?.issues ?? [])
      problems.push({ field: fieldPath(name, path), message });
  }
  const spec = fields as z.output<Schema>;
  return { ...(problems.length === 0 && { spec }), fields: spec, given: new Set(given), problems };
}
