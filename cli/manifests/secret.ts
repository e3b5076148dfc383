import { fromText, toBase64 } from '../../shared/bytes.ts';
import { isEntryName } from '../../shared/kubernetes/names.ts';
import type { Secret } from '../../shared/kubernetes/objects.ts';
import { type Problem, quote } from '../../shared/problems.ts';
import { checkStringMap, stringMap } from './object-meta.ts';

/** The API server's limit. */
const MAX_SECRET_BYTES = 2 ** 20;

export interface SecretManifest extends Secret {
  stringData?: Record<string, string>;
}

/** As strict as the API server: the standard alphabet, with padding, and no white space but line ends. */
function isBase64(text: string): boolean {
  const digits = text.replace(/[\r\n]/g, '');
  return digits.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(digits);
}

/** Stops at the first character that a name cannot have. In `{ user:hunter2 }` YAML takes the value for part of the name. */
function quoteBadName(name: string): string {
  return quote(name.replace(/(?<=[^-\w.]).+/s, '...'));
}

function* checkEntries(field: 'data' | 'stringData', secret: SecretManifest): Generator<Problem> {
  const mistyped = checkStringMap(field, secret[field]);
  yield* mistyped;
  if (mistyped.length > 0) return;
  for (const [name, value] of Object.entries(stringMap(secret[field]))) {
    if (!isEntryName(name)) {
      yield {
        field,
        message: `${quoteBadName(name)} cannot be a key of a Secret. Use letters, digits, "-", "_" and ".".`,
      };
    } else if (field === 'data' && !isBase64(value)) {
      yield { field: `data[${name}]`, message: 'is not base64. Encode it, or put the plain text under stringData.' };
    }
  }
}

function entriesOf({ data, stringData }: SecretManifest): Map<string, Uint8Array> {
  return new Map([
    ...Object.entries(stringMap(data)).map(([name, value]) => [name, Buffer.from(value, 'base64')] as const),
    ...Object.entries(stringMap(stringData)).map(([name, value]) => [name, fromText(value)] as const),
  ]);
}

/** The Secret as the API server would store it, with `stringData` merged into `data`. No problem quotes a value. */
export function readSecret(given: SecretManifest): { secret: Secret; problems: Problem[] } {
  const problems = [...checkEntries('data', given), ...checkEntries('stringData', given)];
  if (typeof (given.type ?? '') !== 'string')
    problems.push({ field: 'type', message: 'must be text, such as Opaque.' });
  if (problems.length > 0) return { secret: given, problems };
  const entries = [...entriesOf(given)];
  const size = entries.reduce((sum, [, bytes]) => sum + bytes.length, 0);
  if (size > MAX_SECRET_BYTES) {
    problems.push({ field: 'data', message: `has ${size} bytes, and a Secret holds ${MAX_SECRET_BYTES}. Split it.` });
  }
  const { stringData, ...rest } = given;
  const data = Object.fromEntries(entries.map(([name, bytes]) => [name, toBase64(bytes)]));
  return { secret: { ...rest, type: given.type ?? 'Opaque', data }, problems };
}
