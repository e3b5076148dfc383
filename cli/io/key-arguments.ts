// People put a key where its file name belongs, as in -k "$(cat key.pem)". No message may repeat it: CI keeps logs.
import { existsSync } from 'node:fs';
import { Writable } from 'node:stream';
import { UsageError } from './flags.ts';
import type { Io } from './io.ts';

/** Text that is surely a key file or a Secret: PEM, an age identity, a JWK, a manifest, or base64 of PEM. */
const FILE_CONTENT = /-----(BEGIN|END)\b|AGE-SECRET-KEY-[A-Z\d-]{40}|"kty"\s*:|\bapiVersion"?\s*:|LS0tLS1CRUdJT/i;
/** Its value is meant to be a secret, and `seal` never quotes it. */
const LITERAL_FLAG = '--from-literal';
/** Its value is long hex, and public. */
const RECIPIENT_FLAG = '--recipient';

const WORD = /[\w+/=-]{16,}/g;
const SHORTEST_PIECE = 12;

function withoutValuesOf(flag: string, args: readonly string[]): string[] {
  return args.filter((arg, index) => args[index - 1] !== flag && !arg.startsWith(`${flag}=`));
}

export function refuseKeyArguments(args: readonly string[]): void {
  if (!withoutValuesOf(LITERAL_FLAG, args).some((arg) => FILE_CONTENT.test(arg))) return;
  throw new UsageError(
    'An argument holds the content of a key or a Secret, where other users of this machine can see it. ' +
      'Give the name of its file, or pipe it in and give "-".',
  );
}

/** Hex or base64 of 16 bytes or more. A path can be spelt in base64's letters, but has few capitals. */
function mayBeKey(text: string): boolean {
  if (/^(0x)?[\da-f]{32,}$|^age1[a-z\d]{58,}$/i.test(text)) return true;
  if (!/^([A-Za-z\d+/]{22,}={0,2}|[\w-]{32,}={0,2})$/.test(text)) return false;
  return text.endsWith('=') || (text.length >= 32 && text.replace(/[^A-Z]/g, '').length >= text.length / 6);
}

/** Messages cut and escape what they quote, so a word is hidden if any piece of it comes from a key. */
function hide(message: string, keys: readonly string[]): string {
  return message.replace(WORD, (word) => {
    for (let start = 0; start + SHORTEST_PIECE <= word.length; start++) {
      const piece = word.slice(start, start + SHORTEST_PIECE);
      if (keys.some((key) => key.includes(piece))) return '[hidden: it looks like a key]';
    }
    return word;
  });
}

/** An `Io` whose standard error shows no argument that may be a key. Such text can also name a file, so it is not refused. */
export function hideKeys(args: readonly string[], io: Io): Io {
  const keys = withoutValuesOf(RECIPIENT_FLAG, args)
    .flatMap((arg) => [arg, arg.replace(/^(--[\w-]+=|-[a-z])/, '')])
    .map((arg) => arg.replace(/\s+/g, ''))
    .filter((arg) => mayBeKey(arg) && !existsSync(arg));
  if (keys.length === 0) return io;
  const stderr = new Writable({
    write(chunk, _encoding, done) {
      io.stderr.write(hide(String(chunk), keys));
      done();
    },
  });
  const { isTTY, columns } = io.stderr;
  return Object.create(io, { stderr: { value: Object.assign(stderr, { isTTY, columns }) } }) as Io;
}

/** Commander quotes an unknown option with its value, which after a misspelt `--from-literal=` is a password. */
export function withoutOptionValue(message: string): string {
  return message.replace(/(?<=unknown option ')(--[a-z-]+|-.)(.*)'/s, (_, flag: string, rest: string) =>
    rest === '' ? `${flag}'` : `${flag}...'`,
  );
}
