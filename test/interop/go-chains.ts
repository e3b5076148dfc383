// Go's crypto/x509 as a judge of certificate chains.
import { join } from 'node:path';
import { CACHE, run } from './toolchain.ts';

const program = join(CACHE, 'interop-go-chains');

export function buildGoVerifier() {
  // Go fetches this version if it is not the one installed.
  const options = { cwd: join(import.meta.dirname, 'go-chains'), env: { ...process.env, GOTOOLCHAIN: 'go1.27.3' } };
  return run('go', ['build', '-buildvcs=false', '-o', program], options);
}

/** What Go says of one Secret's chain when it trusts the roots of another. */
export const inGo = (holder, peer = holder) =>
  run(program, [], { input: JSON.stringify({ chain: String(holder['tls.crt']), roots: String(peer['ca.crt']) }) });
