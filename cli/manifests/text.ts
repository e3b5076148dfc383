import { isUtf8 } from 'node:buffer';
import { ManifestError } from './yaml.ts';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

/** What comes along with text from a terminal or a web page. YAML would misread it, or fail without saying why. */
const PASTING_FAULTS: readonly [RegExp, string][] = [
  [/[^\P{Cc}\n\t\x85]/u, 'This line holds a control character, such as a colour code from a terminal. Remove it.'],
  [/^ *\u00A0+ *[\w-]+:|^ *(- )?[\w-]+:\u00A0/m, 'This line has a no-break space where a plain space belongs.'],
  [/^```/m, 'This line is the fence of a Markdown code block. Remove it.'],
];

function startsWith(bytes: Uint8Array, ...mark: number[]): boolean {
  return mark.every((byte, index) => bytes[index] === byte);
}

function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length;
}

/** Windows PowerShell's `>` writes UTF-16 with a byte-order mark, and kubectl reads that. */
function markedEncoding(bytes: Uint8Array): string {
  if (startsWith(bytes, 0xff, 0xfe)) return 'utf-16le';
  return startsWith(bytes, 0xfe, 0xff) ? 'utf-16be' : 'utf-8';
}

/** The text of a manifest file, with LF line ends and no byte-order marks. A code page is refused, never guessed. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/\r\n?/g, '\n')
    // Files that were joined with `cat` have a mark where each began.
    .replace(/^\uFEFF/gm, '');

  if (text.includes('\0')) {
    const message = `The file holds zero bytes: it is binary, UTF-32, or UTF-16 with no byte-order mark. ${SAVE_AS_UTF8}`;
    throw new ManifestError(lineAt(text, text.indexOf('\0')), message);
  }
  if (encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\uFFFD')) {
    const message = `This line is not valid ${encoding.toUpperCase()}; it may be in a legacy code page. ${SAVE_AS_UTF8}`;
    throw new ManifestError(lineAt(text, text.indexOf('\uFFFD')), message);
  }
  for (const [pattern, message] of PASTING_FAULTS) {
    const index = text.search(pattern);
    if (index >= 0) throw new ManifestError(lineAt(text, index), message);
  }
  return text;
}
