// Loaded with --import, this spoils one function of node:crypto, as a failing processor or library would.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';

const query = new URL(import.meta.url).searchParams;
const name = query.get('spoil');
const original = crypto[name];
let goodCalls = Number(query.get('after') ?? 0);

crypto[name] = (...args) => {
  const result = original(...args);
  if (goodCalls-- > 0) return result;
  if (name === 'verify') return true;
  const bytes = result instanceof ArrayBuffer ? new Uint8Array(result) : (result.sharedKey ?? result);
  bytes[bytes.length - 1] ^= 1;
  return result;
};
syncBuiltinESMExports();
