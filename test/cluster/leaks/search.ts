// Searches a run's evidence for pieces of private values, written as hex, as base64 or as they are.
import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { PRIVATE_FILE } from './evidence.ts';

/** Fifteen bytes are too many to match by chance, and make exactly twenty characters of base64. */
const PIECE_BYTES = 15;
const NEEDLE_LENGTH = 20;
/** Padding, such as the zeros near the end of an ML-DSA signature, would match any other run of zeros. */
const FEWEST_DISTINCT_BYTES = 6;
const ENCODED_RUN = new RegExp(`[\\w+/-]{${NEEDLE_LENGTH},}`, 'g');
/** PEM folds base64, JSON escapes those folds, and Node prints a Buffer with spaces. */
const SEPARATORS = /\\+[nr]|[\s:]/g;
const PEM_BODY = /-----BEGIN [^-]+-----([^-]+)-----END/g;

async function* records(file) {
  if (!existsSync(file)) return;
  for await (const line of createInterface({ input: createReadStream(file) })) yield JSON.parse(line);
}

/** A PEM value can leak as its DER or as its text. Its labels are the same for every key, and are left out. */
function formsOf(base64) {
  const bytes = Buffer.from(base64, 'base64');
  const bodies = [...bytes.toString('latin1').matchAll(PEM_BODY)].map(([, body]) => body);
  return bodies.length > 0 ? bodies.flatMap((body) => [Buffer.from(body, 'base64'), Buffer.from(body)]) : [bytes];
}

function* piecesOf(bytes) {
  for (let start = 0; start + PIECE_BYTES <= bytes.length; start++) {
    // Base64 spells the same bytes in three ways, by where they fall in the text around them.
    if (start % PIECE_BYTES < 3) yield bytes.subarray(start, start + PIECE_BYTES);
  }
}

function spellingsOf(piece) {
  const hex = piece.toString('hex').slice(-NEEDLE_LENGTH);
  return [hex, hex.toUpperCase(), piece.toString('base64'), piece.toString('base64url')];
}

function* needlesOf({ bytes, publicValues }) {
  const publicForms = publicValues.flatMap(formsOf);
  for (const form of formsOf(bytes)) {
    for (const piece of piecesOf(form)) {
      // Hex spells only the last ten bytes of a piece, so those must not be public.
      const end = piece.subarray(-NEEDLE_LENGTH / 2);
      if (new Set(end).size < FEWEST_DISTINCT_BYTES) continue;
      if (!publicForms.some((known) => known.includes(end))) yield* spellingsOf(piece);
    }
  }
  const text = Buffer.from(bytes, 'base64').toString('latin1').trim();
  if (/^[\w+/=-]+$/.test(text)) yield text.slice(0, NEEDLE_LENGTH);
}

function* valuesIn(text, needles) {
  for (const [run] of text.replace(SEPARATORS, '').matchAll(ENCODED_RUN)) {
    for (let start = 0; start + NEEDLE_LENGTH <= run.length; start++) {
      const value = needles.get(run.slice(start, start + NEEDLE_LENGTH));
      if (value) yield value;
    }
  }
}

/** Gives how many values were sought, how many characters of each sort were read, and the leaks. */
export async function searchForLeaks(folder) {
  const needles = new Map();
  let privateValues = 0;
  for await (const value of records(join(folder, PRIVATE_FILE))) {
    for (const needle of needlesOf(value)) if (!needles.has(needle)) needles.set(needle, value.name);
    privateValues++;
  }

  const searched = {};
  const leaks = new Map();
  for (const file of readdirSync(folder).filter((name) => name !== PRIVATE_FILE)) {
    const sort = basename(file, '.jsonl');
    for await (const { source, text } of records(join(folder, file))) {
      searched[sort] = (searched[sort] ?? 0) + text.length;
      for (const value of valuesIn(text, needles)) leaks.set(`${value} ${sort} ${source}`, { value, sort, source });
    }
  }
  return { privateValues, searched, leaks: [...leaks.values()] };
}
