/* Finds Pod templates in objects of any kind, such as an Argo Rollout or a Knative Service, which no webhook of ours sees. */
import { distance } from 'fastest-levenshtein';
import { PREFIX } from '../../shared/api/group.ts';
import { isRecord, type KubeObject } from '../../shared/kubernetes/objects.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import type { PodTemplate } from '../../webhook/pods/pod.ts';
import { isPodSpec } from '../../webhook/pods/pod.ts';

export interface FoundTemplate {
  /** The keys and indexes that lead to it. Empty for a Pod itself. */
  readonly path: readonly (string | number)[];
  readonly template: PodTemplate;
}

/** With two, other projects' prefixes would match, such as kubesec.io. */
const MAX_SLIPS = 1;

function isNearlyOurs(prefix: string): boolean {
  const [name = ''] = PREFIX.split('.');
  return distance(prefix, PREFIX) <= MAX_SLIPS || prefix.startsWith(`${name}.`) || prefix === `${name}/`;
}

function* search(value: unknown, path: FoundTemplate['path']): Generator<FoundTemplate> {
  if (Array.isArray(value)) for (const [index, item] of value.entries()) yield* search(item, [...path, index]);
  if (!isRecord(value)) return;
  if (isPodSpec(value.spec)) {
    yield { path, template: { metadata: isRecord(value.metadata) ? value.metadata : undefined, spec: value.spec } };
  } else for (const [key, field] of Object.entries(value)) yield* search(field, [...path, key]);
}

export function templatesIn(object: KubeObject): FoundTemplate[] {
  return [...search(object, [])];
}

/** What goes before a field of the template, such as `spec.template.` */
export function prefixOf({ path }: FoundTemplate): string {
  return (
    path.map((step, index) => (typeof step === 'number' ? `[${step}]` : `${index > 0 ? '.' : ''}${step}`)).join('') +
    (path.length > 0 ? '.' : '')
  );
}

/** Annotations whose prefix is nearly ours. On a cluster such a Pod never reaches the webhook, and starts with no keys. */
export function misspeltPrefixes(object: KubeObject): Problem[] {
  return templatesIn(object).flatMap((found) =>
    Object.keys(found.template.metadata?.annotations ?? {}).flatMap((name) => {
      const prefix = name.slice(0, name.indexOf('/') + 1);
      if (prefix === PREFIX || !isNearlyOurs(prefix.toLowerCase())) return [];
      const message = `has no effect, because its prefix is ${quote(prefix)}. Did you mean ${PREFIX}${name.slice(prefix.length)}?`;
      return [{ field: `${prefixOf(found)}metadata.annotations[${name}]`, message }];
    }),
  );
}
