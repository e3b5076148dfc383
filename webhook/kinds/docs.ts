import { API_VERSION, KIND_NAMES } from '../../shared/api/group.ts';
import type { KindApi } from '../../shared/api/kind-api.ts';
import { outputSchema } from '../../shared/api/fields.ts';
import { describeField, inputSchemaOf, type FieldSchema } from '../../shared/api/open-api.ts';
import { COMMON_STATUS_FIELDS, statusSchema } from '../../shared/api/status.ts';
import { KIND_APIS } from './kinds.ts';

const OUTPUT_FIELDS = Object.keys(outputSchema.shape);

const INTRODUCTION = `# Resources

<!-- Generated from webhook/kinds by \`npm run generate\`. -->

Every kind is in \`${API_VERSION}\`, and all but the policy are namespaced. \`kubectl get quantum\` lists the namespaced ones, and
\`kubectl explain\` shows the same descriptions as this page.

- In a field that takes text, an empty string counts as absent.
- Algorithm names are matched without regard to case, hyphens or underscores. See [algorithms](algorithms.md).
- Inputs cannot change unless \`revision\` changes with them. See [the life of a key](../concepts/lifecycle.md).
- A reference to something that is not there yet makes the resource \`Pending\`. It completes when that arrives.
- A reference needs RBAC permissions. See [permissions](../concepts/permissions.md).`;

function typeOf({ type, enum: values, items, minimum, maximum = Number.MAX_SAFE_INTEGER }: FieldSchema): string {
  if (values) return values.map((value) => `\`${String(value)}\``).join(', ');
  if (items) return `list of ${typeOf(items)}`;
  if (minimum === undefined || minimum < 0) return type ?? '';
  return maximum < Number.MAX_SAFE_INTEGER ? `${minimum} to ${maximum}` : `${minimum} or more`;
}

function rows({ properties = {}, required = [] }: FieldSchema, prefix: string): string[] {
  return Object.entries(properties).flatMap(([name, field]) => [
    `| \`${prefix}${name}\`${required.includes(name) ? ' (required)' : ''} | ${typeOf(field)} | ${describeField(field)} |`,
    ...rows(field.items ?? field, `${prefix}${name}${field.items ? '[]' : ''}.`),
  ]);
}

function table(schema: FieldSchema, prefix: string, isShown: (name: string) => boolean): string {
  const properties = Object.fromEntries(Object.entries(schema.properties ?? {}).filter(([name]) => isShown(name)));
  return ['| Field | Type | Meaning |', '|---|---|---|', ...rows({ ...schema, properties }, prefix)].join('\n');
}

function statusTable(names: readonly string[]): string {
  const lines = Object.entries(statusSchema.shape)
    .filter(([name]) => names.includes(name))
    .map(([name, { description = '' }]) => `| \`status.${name}\` | ${description} |`);
  return ['| Status field | Meaning |', '|---|---|', ...lines].join('\n');
}

function section({ kind, description, schema, entries, statusFields }: KindApi): string[] {
  const contents = Object.entries(entries ?? {}).map(([name, meaning]) => `\`${name}\` (${meaning})`);
  const hasOutputFields = OUTPUT_FIELDS.every((name) => name in schema.shape);
  return [
    `## ${kind}`,
    `${description} Short name: \`${KIND_NAMES[kind].shortName}\`.`,
    table(inputSchemaOf(schema), 'spec.', (name) => !hasOutputFields || !OUTPUT_FIELDS.includes(name)),
    ...(entries ? [`Its Secret holds ${contents.join(', ')}.`] : []),
    ...(statusFields ? [statusTable(statusFields)] : []),
  ];
}

/** The reference page of the kinds, as Markdown. */
export function resourceReference(): string {
  const blocks = [
    INTRODUCTION,
    '## Fields of every kind that has a Secret',
    'A QuantumSealedSecret has no revisions, and has only the fields in its own table.',
    table(inputSchemaOf(outputSchema), 'spec.', () => true),
    '## Status of every kind but the policy',
    statusTable(COMMON_STATUS_FIELDS),
    ...Object.values(KIND_APIS).flatMap(section),
  ];
  return `${blocks.join('\n\n')}\n`;
}
