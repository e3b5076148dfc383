import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { qubessec } from '../../support/command.ts';

/** Runs a command line whose words have no spaces. */
export const run = (line, options) => qubessec(line.split(' '), options);

/** Runs a command that must succeed and say nothing on standard error. */
export async function ok(line, options) {
  const result = await run(line, options);
  expect({ code: result.code, stderr: result.stderr }).toEqual({ code: 0, stderr: '' });
  return result;
}

export async function json(line, options) {
  return JSON.parse((await ok(`${line} -o json`, options)).stdout);
}

/** Runs a command that must exit with `code` and print no result, and returns its message. */
export async function refusal(code, line, options) {
  const result = await run(line, options);
  expect({ code: result.code, stdout: result.stdout }, result.stderr).toEqual({ code, stdout: '' });
  return result.stderr;
}

export const modeOf = (path) => statSync(path).mode & 0o777;

export function flipBit(path, offset) {
  const bytes = readFileSync(path);
  bytes[offset < 0 ? bytes.length + offset : offset] ^= 1;
  writeFileSync(path, bytes);
}

/** The ways in which editors and shells save the same ASCII text. */
export const SAVED_AS = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  'UTF-16 from PowerShell': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le'),
  'indented and padded lines': (text) => `\n${text.replace(/^.+$/gm, '  $& ')}\n\n`,
};
