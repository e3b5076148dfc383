/*
 * A Secret holds its current revision under the plain entry names, such as `private_key`, and each earlier one under
 * `revision-ID.private_key`. One that no stored resource is known to have named yet is under `staged-ID.private_key`.
 * An ID is the revision's number and eight random hex digits: two requests can race for one number, and neither may
 * overwrite the other's key.
 */
const PREFIX = /^(revision|staged)-\d+-[0-9a-f]{8}\./;

export function keptEntry(revisionID: string, entry: string): string {
  return `revision-${revisionID}.${entry}`;
}

export function stagedEntry(revisionID: string, entry: string): string {
  return `staged-${revisionID}.${entry}`;
}

/** Whether the entry belongs to any revision but the current one. */
export function isKeptEntry(name: string): boolean {
  return PREFIX.test(name);
}

/**
 * Those of a Secret's entry names that hold `entry` in any revision, with the current one first. A staged revision may
 * come from a rotation that was refused, so its public key must not be trusted. Its private key is listed, because it
 * only opens what was sent to it, and that can happen a moment before the revision becomes current.
 */
export function everyRevisionOf(entry: string, names: Iterable<string>): string[] {
  const counts = (name: string): boolean => entry === 'private_key' || PREFIX.exec(name)?.[1] !== 'staged';
  const found = [...names].filter((name) => name.replace(PREFIX, '') === entry && counts(name));
  return found.sort((left, right) => Number(isKeptEntry(left)) - Number(isKeptEntry(right)));
}
