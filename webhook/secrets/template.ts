import type { OutputSpec } from '../../shared/api/fields.ts';
import type { OwnedSecret } from './ledger.ts';

type Pairs = Record<string, string>;

function replace(present: Pairs = {}, earlier: readonly string[] = [], wanted: Pairs): Pairs {
  return { ...Object.fromEntries(Object.entries(present).filter(([key]) => !earlier.includes(key))), ...wanted };
}

/** Sets what the template has and removes what it had. Labels and annotations that others put there stay. */
export function applyTemplate(owned: OwnedSecret, template: OutputSpec['secretTemplate']): OwnedSecret {
  const { template: earlier, ...ledger } = owned.ledger;
  if (!earlier && !template) return owned;
  const { labels = {}, annotations = {} } = template ?? {};
  const { labels: present, ...rest } = owned.secret.metadata;
  const wanted = replace(present, earlier?.labels, labels);
  const metadata = {
    ...rest,
    // The API server drops an empty map, so with one the Secret would never look as it should.
    ...(Object.keys(wanted).length > 0 && { labels: wanted }),
    annotations: replace(rest.annotations, earlier?.annotations, annotations),
  };
  const keys = { labels: Object.keys(labels).sort(), annotations: Object.keys(annotations).sort() };
  return { secret: { ...owned.secret, metadata }, ledger: { ...ledger, ...(template && { template: keys }) } };
}
