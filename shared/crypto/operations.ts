import { checkKeyPair, generateKeyPair } from './key-pair.ts';
import { sign, verify } from './signature.ts';

/** The operations that take seconds with some algorithms. The webhook passes an implementation that uses worker threads. */
export interface Operations {
  readonly generateKeyPair: typeof generateKeyPair;
  readonly checkKeyPair: typeof checkKeyPair;
  readonly sign: typeof sign;
  readonly verify: typeof verify;
}

/** Runs everything on the calling thread. */
export const directOperations: Operations = { generateKeyPair, checkKeyPair, sign, verify };
