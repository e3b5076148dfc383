import { closest, distance } from 'fastest-levenshtein';

/** One reason to refuse an object. */
export interface Problem {
  /** The path of the field, such as `spec.algorithm` or `metadata.annotations[qubessec.io/kdf]`. */
  readonly field: string;
  /** What is wrong with the value and how to go on, in whole sentences. */
  readonly message: string;
  /** The cause alone, as one sentence, for a caller that offers a different remedy. */
  readonly summary?: string;
}

/** Something to tell the user that does not refuse the object. It is plain text only if it concerns no one field. */
export type Warning = Problem | string;

const MAX_QUOTED = 80;
const MAX_LISTED = 50;

/** Shows a user's value on one line, at a bounded length, with control characters escaped. */
export function quote(value: unknown): string {
  const text = value === undefined ? 'nothing' : JSON.stringify(value);
  if (text.length <= MAX_QUOTED) return text;
  // The cut may fall inside a surrogate pair.
  return `${text.slice(0, MAX_QUOTED).replace(/\p{Cs}$/u, '')}... (${text.length} characters)`;
}

/** Makes a value safe as one word of a suggested shell command. */
export function shellWord(value: string): string {
  if (/^[\w@%+=:,./-]+$/.test(value)) return value;
  return `'${value.replace(/\p{Cc}/gu, '?').replaceAll("'", `'\\''`)}'`;
}

/** The known name nearest to a misspelt one, and whether it is near enough to be a typing slip. */
export function nearestName(given: string, known: readonly string[]): { name: string; isClose: boolean } {
  const typed = given.slice(0, MAX_QUOTED);
  const name = closest(typed, [...known]);
  return { name, isClose: distance(typed.toLowerCase(), name.toLowerCase()) <= Math.max(2, name.length / 3) };
}

export function describeProblem({ field, message }: Problem): string {
  return `${field}: ${message}`;
}

export function describeWarning(warning: Warning): string {
  return typeof warning === 'string' ? warning : describeProblem(warning);
}

/** The text of a refusal: every problem at once, one to a line. */
export function describeProblems(kind: string, name: string, problems: readonly Problem[]): string {
  const lines = problems.slice(0, MAX_LISTED).map(describeProblem);
  if (problems.length > MAX_LISTED) lines.push(`and ${problems.length - MAX_LISTED} more`);
  const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
  return [`${kind} ${quote(name)} has ${count}:`, ...lines].join('\n  ');
}
