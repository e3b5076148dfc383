const UNIT_SECONDS = [3600, 60, 1];

/** The seconds in a duration such as `90s`, `5m` or `1h30m`. Undefined if the text is not one. */
export function parseDuration(text: string): number | undefined {
  const parts = text === '' ? null : /^(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?$/.exec(text);
  return parts ? UNIT_SECONDS.reduce((sum, unit, index) => sum + unit * Number(parts[index + 1] ?? 0), 0) : undefined;
}
