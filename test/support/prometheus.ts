// Debian's Prometheus, and the files that the chart ships for it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from './built-command.ts';
import { debianCommand, unpackDebianPackages } from './debian.ts';

export const ALERTS_FILE = join(ROOT, 'manifests/chart/monitoring/alerts.yaml');
export const ALERTS = parse(readFileSync(ALERTS_FILE, 'utf8')).groups.flatMap(({ rules }) => rules);

export const unpackPrometheus = () => unpackDebianPackages(['prometheus', 'promtool']);

/** Program and arguments for `prometheus` or `promtool`. */
export async function prometheusCommand(name, args) {
  return debianCommand(await unpackPrometheus(), `/usr/bin/${name}`, args);
}
