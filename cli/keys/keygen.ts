import { wipe } from '../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { generateKeyPair } from '../../shared/crypto/key-pair.ts';
import { wipeKey } from '../../shared/crypto/key.ts';
import type { Purpose } from '../../webhook/policy/default-algorithm.ts';
import { STANDARD_STREAM } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import { type KeyFormat, writeKeyFile } from './key-file.ts';
import { writeResults, type CommandResult, type ResultOptions } from './results.ts';

export interface KeygenOptions extends ResultOptions {
  readonly algorithm: KeyAlgorithm;
  readonly format: KeyFormat;
  readonly publicOut?: string;
  readonly type?: Purpose['type'];
  readonly useCase?: string;
  readonly securityLevel?: string;
  readonly mode?: Purpose['mode'];
}

/** What a key pair with the same fields would get in a cluster with no policy. */
async function algorithmFor({ algorithm, type, useCase, securityLevel, mode }: KeygenOptions): Promise<KeyAlgorithm> {
  if ((type ?? useCase ?? securityLevel ?? mode) === undefined) return algorithm;
  const { closestAlgorithms } = await import('../../webhook/policy/default-algorithm.ts');
  const level = securityLevel === undefined ? undefined : Number(securityLevel);
  return closestAlgorithms({ type: type ?? 'kem', useCase, securityLevel: level, mode, defaultMode: 'hybrid' })[0];
}

function publicPathOf({ out, publicOut, output }: KeygenOptions): string | undefined {
  if (publicOut !== undefined) return publicOut;
  if (out !== STANDARD_STREAM) return `${out}.pub`;
  return output === 'json' ? STANDARD_STREAM : undefined;
}

export async function keygen(options: KeygenOptions, io: Io): Promise<void> {
  const key = await generateKeyPair(await algorithmFor(options));
  const results: CommandResult[] = [];
  try {
    results.push({
      field: 'privateKey',
      path: options.out,
      isPrivate: true,
      ...(await writeKeyFile(key, options.format)),
    });
    const path = publicPathOf(options);
    if (path !== undefined) {
      results.push({
        field: 'publicKey',
        path,
        isPrivate: false,
        ...(await writeKeyFile(key.publicKey, options.format)),
      });
    }
    await writeResults(
      results,
      { algorithm: key.algorithm.name, fingerprint: fingerprintOf(key.publicKey.raw) },
      options,
      io,
    );
  } finally {
    wipeKey(key);
    wipe(results[0]?.bytes);
  }
}
