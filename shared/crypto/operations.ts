import { checkKeyPair, generateKeyPair } from './key-pair.ts';
import { sign, verify } from './signature.ts';

/** The operations that some algorithms take seconds over. A server passes an implementation that uses workers. */
export interface Operations {
  readonly generateKeyPair: typeof generateKeyPair;
  readonly checkKeyPair: typeof checkKeyPair;
  readonly sign: typeof sign;
  readonly verify: typeof verify;
}

/** Runs everything on the calling thread. */
export const directOperations: Operations = { generateKeyPair, checkKeyPair, sign, verify };
