import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterwards } from './cleanup.ts';

/** The folder of a Helm chart that holds these objects, as an app team would ship them. */
export function chartOf(objects) {
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-chart-'));
  afterwards(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'templates'));
  writeFileSync(join(folder, 'Chart.yaml'), 'apiVersion: v2\nname: keys\nversion: 1.0.0\n');
  writeFileSync(join(folder, 'templates/keys.yaml'), objects.map((object) => JSON.stringify(object)).join('\n---\n'));
  return folder;
}
