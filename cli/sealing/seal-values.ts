/* The steps that `seal` and `seal --merge-into` share. */
import { SEALED_KIND } from '../../shared/api/sealed-secret.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { type SealedScope, sealValue } from '../../shared/crypto/sealed-value.ts';
import { QubessecError } from '../../shared/errors.ts';
import { describeProblems, type Problem, quote } from '../../shared/problems.ts';
import { type Io, warn } from '../io/io.ts';

export async function sealValues(
  publicKey: PublicKey,
  scope: SealedScope,
  values: ReadonlyMap<string, Uint8Array>,
  io: Io,
): Promise<Map<string, string>> {
  const sealed = new Map<string, string>();
  for (const [entry, value] of values) {
    // An unset shell variable does this, and so does a YAML value that starts with "#", "!" or "&" and has no quotes.
    if (value.length === 0) warn(io, `The value of ${quote(entry)} in ${quote(scope.name)} is empty.`);
    sealed.set(entry, await sealValue(publicKey, scope, entry, value));
  }
  return sealed;
}

/** Refuses here what the webhook would refuse after the commit. */
export function requireNoProblems(name: string, problems: readonly Problem[]): void {
  if (problems.length > 0) throw new QubessecError('invalid_secret', describeProblems(SEALED_KIND, name, problems));
}
