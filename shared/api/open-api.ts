import { z } from 'zod';

/** The part of OpenAPI that a CRD's structural schema and the reference page use. */
export interface FieldSchema {
  type?: string;
  description?: string;
  enum?: unknown[];
  default?: unknown;
  minimum?: number;
  maximum?: number;
  required?: string[];
  properties?: Record<string, FieldSchema>;
  items?: FieldSchema;
  additionalProperties?: FieldSchema | boolean;
}

/** The schema of what users write, as opposed to what parsing makes of it. */
export function inputSchemaOf(schema: z.ZodType): FieldSchema {
  return z.toJSONSchema(schema, { io: 'input', target: 'openapi-3.0' }) as FieldSchema;
}

export function describeField({ description = '', default: fallback }: FieldSchema): string {
  if (fallback === undefined) return description;
  return `${description} Default: ${typeof fallback === 'string' ? fallback : JSON.stringify(fallback)}.`;
}

/**
 * The schema for the API server, which checks it only after the webhook may have written a Secret. So it has nothing
 * that the webhook does not check first, and no defaults, which would rewrite the spec.
 */
export function structural(field: FieldSchema): FieldSchema {
  const { type, enum: values, required, properties, items, additionalProperties } = field;
  const description = describeField(field);
  return {
    type: type === 'number' ? 'integer' : type,
    ...(description && { description }),
    // An empty string counts as absent.
    ...(values && { enum: type === 'string' ? [...values, ''] : values }),
    ...(required?.length && { required }),
    ...(properties && {
      properties: Object.fromEntries(Object.entries(properties).map(([name, child]) => [name, structural(child)])),
    }),
    ...(items && { items: structural(items) }),
    ...(typeof additionalProperties === 'object' && { additionalProperties: structural(additionalProperties) }),
  };
}
