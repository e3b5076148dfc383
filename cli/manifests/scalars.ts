const NULL = /^(|~|null|Null|NULL)$/;
const TRUE = /^(y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON)$/;
const FALSE = /^(n|N|no|No|NO|false|False|FALSE|off|Off|OFF)$/;
const NOT_FINITE = /^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/;
const PREFIXED_INTEGER = /^0(x[\da-f]+|o[0-7]+|b[01]+)$/i;
const LEGACY_OCTAL = /^0[0-7]+$/;
const DECIMAL = /^(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i;
const INTEGER_LIMIT = 2 ** 64;

function readMagnitude(digits: string): number | undefined {
  if (PREFIXED_INTEGER.test(digits)) return Number(digits) < INTEGER_LIMIT ? Number(digits) : undefined;
  if (LEGACY_OCTAL.test(digits) && Number(`0o${digits}`) < INTEGER_LIMIT) return Number(`0o${digits}`);
  return DECIMAL.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : undefined;
}

function readNumber(text: string): number | undefined {
  if (!/^([-+\d]|\.\d)/.test(text)) return undefined;
  const magnitude = readMagnitude(text.replaceAll('_', '').replace(/^[-+]/, ''));
  return magnitude && text.startsWith('-') ? -magnitude : magnitude;
}

/**
 * What kubectl makes of an unquoted word, which no standard YAML schema describes: `NO` is false and `017` is 15 as in
 * YAML 1.1, but `1:20` and dates stay text as in 1.2. Reading `salt: 0017` in any other way would give a key offline
 * that the cluster never makes. Infinity and NaN, which kubectl refuses, both come back as NaN.
 */
export function resolvePlainScalar(text: string): string | number | boolean | null {
  if (NULL.test(text)) return null;
  if (TRUE.test(text)) return true;
  if (FALSE.test(text)) return false;
  if (NOT_FINITE.test(text)) return NaN;
  return readNumber(text) ?? text;
}
