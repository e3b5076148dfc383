/**
 * Once a response's warnings pass 4,096 characters together, the API server cuts each to 256, and with it the remedy.
 * This leaves a little room for its own.
 */
export const MOST_WARNING_CHARACTERS = 3600;
export const LONGEST_WARNING = 1200;

/** The API server drops a warning that holds a control character, a line break included. */
function oneLine(warning: string): string {
  const line = warning.replace(/\p{Cc}[\p{Cc} ]*/gu, ' ');
  return line.length > LONGEST_WARNING ? `${line.slice(0, LONGEST_WARNING - 3)}...` : line;
}

/** As many whole warnings as reach the user unharmed, and a count of the rest. */
export function fitWarnings(warnings: readonly string[]): string[] {
  const lines = [...new Set(warnings.map(oneLine))];
  let length = 0;
  const shown = lines.filter((line) => (length += line.length) <= MOST_WARNING_CHARACTERS);
  return shown.length === lines.length ? shown : [...shown, `and ${lines.length - shown.length} more warnings`];
}
