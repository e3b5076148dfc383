// What must be known of a file before the age library reads it: whether it is one, is armored, and has a bounded header.
import { armor } from 'age-encryption';
import { QubessecError } from '../../../shared/errors.ts';
import { type Input, peek, readAll } from '../../io/input.ts';
import { textOf } from '../../io/encodings.ts';

/** Room for more than 400 recipients of the largest KEM. */
export const MAX_HEADER_BYTES = 2 ** 20;
/** Armor is held in memory, as text of a third more than this. */
export const MAX_ARMORED_BYTES = 16 * 2 ** 20;
/** The same after base64, CRLF and UTF-16. */
const MAX_ARMOR_FILE_BYTES = 3 * MAX_ARMORED_BYTES;

const VERSION_LINE = 'age-encryption.org/v1';
const ARMOR_BEGIN = '-----BEGIN AGE ENCRYPTED FILE-----';
/** How much of a file tells its form. */
export const FORM_BYTES = 1024;

export function ageFormOf(start: Uint8Array): 'binary' | 'armored' | undefined {
  const text = textOf(start.subarray(0, FORM_BYTES)).trimStart();
  if (text.startsWith(VERSION_LINE)) return 'binary';
  return text.startsWith(ARMOR_BEGIN) ? 'armored' : undefined;
}

export function unreadable(name: string, reason: string): QubessecError {
  return new QubessecError('undecryptable', `Cannot decrypt ${name}: ${reason}`);
}

async function removeArmor(input: Input): Promise<Input> {
  const text = textOf(await readAll(input, MAX_ARMOR_FILE_BYTES, 'Armor is only for small files.'));
  // Editors and mail programs pad and indent lines, and add empty ones.
  const lines = text.split('\n').map((line) => line.trim());
  try {
    const bytes = armor.decode(lines.filter(Boolean).join('\n'));
    return { name: input.name, size: bytes.length, chunks: [bytes] };
  } catch {
    throw unreadable(
      input.name,
      'its armor is damaged. Copy it again, from the BEGIN line to the END line and no more.',
    );
  }
}

/** The binary age file that an input holds. */
export async function unframe(given: Input): Promise<Input> {
  const [start, whole] = await peek(given, FORM_BYTES);
  const [head, input] = await peek(ageFormOf(start) === 'armored' ? await removeArmor(whole) : whole, MAX_HEADER_BYTES);

  if (head.length === 0) throw unreadable(input.name, 'it is empty.');
  if (ageFormOf(head) !== 'binary') {
    throw unreadable(input.name, 'it is not an age file. For a bare HPKE message, add --format hpke.');
  }
  if (!head.subarray(0, VERSION_LINE.length + 1).equals(Buffer.from(`${VERSION_LINE}\n`))) {
    const cause = "it was changed by something that took it for text, such as PowerShell's > or Git's line endings.";
    throw unreadable(input.name, `${cause} Get the original, or encrypt with --out or --armor.`);
  }
  if (!head.includes('\n--- ')) {
    throw unreadable(input.name, `its header is cut short, or is over ${MAX_HEADER_BYTES / 2 ** 20} MiB.`);
  }
  return input;
}
