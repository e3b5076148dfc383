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
  const metadata = {
    ...owned.secret.metadata,
    labels: replace(owned.secret.metadata.labels, earlier?.labels, labels),
    annotations: replace(owned.secret.metadata.annotations, earlier?.annotations, annotations),
  };
  const keys = { labels: Object.keys(labels).sort(), annotations: Object.keys(annotations).sort() };
  return { secret: { ...owned.secret, metadata }, ledger: { ...ledger, ...(template && { template: keys }) } };
}
