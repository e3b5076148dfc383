import { z } from 'zod';
import { GROUP, KIND_NAMES, isResourceKind, qualifiedName } from '../../shared/api/group.ts';
import type { Column, KindApi } from '../../shared/api/kind-api.ts';
import { inputSchemaOf, structural, type FieldSchema } from '../../shared/api/open-api.ts';
import { COMMON_STATUS_FIELDS, statusSchema } from '../../shared/api/status.ts';
import { KIND_APIS } from './kinds.ts';

const AGE: Column = { name: 'Age', jsonPath: '.metadata.creationTimestamp', type: 'date' };
const WIDE: Column[] = [
  { name: 'Revision', jsonPath: '.status.revision', type: 'integer', priority: 1 },
  { name: 'Error', jsonPath: '.status.error', priority: 1 },
];

function statusOf({ statusFields = [] }: KindApi): FieldSchema {
  const fields = [...COMMON_STATUS_FIELDS, ...statusFields].map((name) => [name, statusSchema.shape[name]] as const);
  const schema = z.object(Object.fromEntries(fields)).describe('The result. Only the webhook can set it.');
  return structural(inputSchemaOf(schema));
}

function definitionOf(api: KindApi): object {
  const { kind, description } = api;
  const { plural, shortName } = KIND_NAMES[kind];
  const hasResult = isResourceKind(kind);
  const spec = structural(inputSchemaOf(api.schema.describe('What is asked for.')));
  const columns = [...api.columns, ...(hasResult ? WIDE : []), AGE];
  // With the policy in it, `kubectl delete quantum --all` in one namespace would delete the whole cluster's policies.
  const category = hasResult && { categories: ['quantum'] };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: qualifiedName(kind) },
    spec: {
      group: GROUP,
      scope: hasResult ? 'Namespaced' : 'Cluster',
      names: { kind, plural, singular: kind.toLowerCase(), shortNames: [shortName], ...category },
      // There is no status subresource: with one, the API server would drop the status that the webhook sets.
      versions: [
        {
          name: 'v1',
          served: true,
          storage: true,
          additionalPrinterColumns: columns.map((column) => ({ type: 'string', ...column })),
          schema: {
            openAPIV3Schema: {
              type: 'object',
              description,
              properties: { spec, ...(hasResult && { status: statusOf(api) }) },
            },
          },
        },
      ],
    },
  };
}

export function customResourceDefinitions(): object[] {
  return Object.values(KIND_APIS).map(definitionOf);
}
