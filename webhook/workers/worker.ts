import { constants, setPriority } from 'node:os';
import workerpool from 'workerpool';
import { directOperations, type Operations } from '../../shared/crypto/operations.ts';
import { QubessecError, type ErrorCode } from '../../shared/errors.ts';
import { isPrivateKey, wipeKey, type Key } from '../../shared/crypto/key.ts';

/** An error loses its class on the way to the main thread, so a QubessecError is sent as plain data. */
export type Reply<Value> = { readonly value: Value } | { readonly code: ErrorCode; readonly message: string };

async function reply<Value>(work: Promise<Value>, key?: Key): Promise<Reply<Value>> {
  try {
    return { value: await work };
  } catch (error) {
    if (error instanceof QubessecError) return { code: error.code, message: error.message };
    throw error;
  } finally {
    if (key && isPrivateKey(key)) wipeKey(key);
  }
}

type Methods = { [Name in keyof Operations]: (...args: Parameters<Operations[Name]>) => Promise<unknown> };

const methods: Methods = {
  async generateKeyPair(algorithm) {
    const made = await reply(directOperations.generateKeyPair(algorithm));
    // Transferred and not copied, so that nothing of the key stays here.
    return 'value' in made ? new workerpool.Transfer(made, [made.value.raw.buffer]) : made;
  },
  checkKeyPair: (key) => reply(directOperations.checkKeyPair(key), key),
  sign: (key, ...rest) => reply(directOperations.sign(key, ...rest), key),
  verify: (...args) => reply(directOperations.verify(...args)),
};

// On Linux a priority belongs to one thread, so the event loop gets the CPU whenever it has a request to answer.
if (process.platform === 'linux') {
  try {
    setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
  } catch {
    // The process already runs at a lower priority.
  }
}

workerpool.worker(methods);
