import { createHash } from 'node:crypto';
import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** A short name for the content of some files and folders, together with any other `inputs`. */
export function contentDigest(paths, inputs = []) {
  const hash = createHash('sha256').update(JSON.stringify(inputs));
  for (const path of paths) {
    const names = statSync(path).isDirectory() ? readdirSync(path, { recursive: true }).sort() : [''];
    for (const name of names) {
      if (statSync(join(path, name)).isFile()) hash.update(`${name}\0`).update(readFileSync(join(path, name)));
    }
  }
  return hash.digest('hex').slice(0, 16);
}
