// The names in what a program prints.

/** The path and type of every field in a JSON value, such as `.items[].name: string`. */
export function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return [`${path || '.'}: array`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (value === null) return [];
  if (typeof value !== 'object') return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([name, field]) => fieldsOf(field, `${path}.${name}`));
}

/** Our metrics in a Prometheus scrape, with their types. A label shows only once the metric has a sample. */
export function metricsIn(scrape) {
  const types = [...scrape.matchAll(/^# TYPE (qubessec_\w+) (\w+)$/gm)].map(([, name, type]) => `${name}: ${type}`);
  const labels = [...scrape.matchAll(/^(qubessec_\w+)\{(.*)\}/gm)].flatMap(([, name, pairs]) =>
    [...pairs.matchAll(/(\w+)="/g)].map(([, label]) => `${name} label ${label}`),
  );
  return [...types, ...labels].map((name) => `metric ${name}`);
}

/** What `before` has and `now` lacks. */
export function lost(before, now) {
  return [...new Set(before).difference(new Set(now))];
}
