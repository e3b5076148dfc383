const QUANTITY = /^(\d{1,18}(?:\.\d{0,9})?|\.\d{1,9})(?:([KMGTPE])i|([numkMGTPE])|[eE]([-+]?\d{1,2}))?$/;
const BINARY_PREFIXES = 'KMGTPE';
/** Each is a thousand times the one before. The space stands for no suffix. */
const DECIMAL_PREFIXES = 'num kMGTPE';

/** The value of a Kubernetes quantity such as `250m` or `64Mi`, precise enough to compare. NaN if it is invalid. */
export function amountOf(quantity: string | number | undefined): number {
  const [, digits, binary, decimal = ' ', exponent] = QUANTITY.exec(String(quantity)) ?? [];
  if (binary) return Number(digits) * 1024 ** (BINARY_PREFIXES.indexOf(binary) + 1);
  const power = exponent ?? 3 * (DECIMAL_PREFIXES.indexOf(decimal) - DECIMAL_PREFIXES.indexOf(' '));
  return Number(`${digits ?? ''}e${power}`);
}
