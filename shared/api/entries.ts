/*
 * A Secret holds its current revision under the plain entry names, such as `private_key`, and every other revision
 * under `revision-ID.private_key`. An ID is the revision's number and eight random hex digits: two requests can race
 * for one number, and neither may overwrite the other's key.
 */
const KEPT_ENTRY = /^revision-\d+-[0-9a-f]{8}\./;

export function keptEntry(revisionID: string, entry: string): string {
  return `revision-${revisionID}.${entry}`;
}

export function isKeptEntry(name: string): boolean {
  return KEPT_ENTRY.test(name);
}

/** Those of a Secret's entry names that hold `entry` in any revision, with the current one first. */
export function everyRevisionOf(entry: string, names: Iterable<string>): string[] {
  const found = [...names].filter((name) => name.replace(KEPT_ENTRY, '') === entry);
  return found.sort((left, right) => left.length - right.length);
}
