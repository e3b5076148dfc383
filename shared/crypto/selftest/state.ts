import { QubessecError } from '../../errors.ts';

export const SELF_TEST_FAILED = 'self_test_failed';

let failure: string | undefined;

/** Why this process is in the error state, as a message for people; undefined when it is not. Only a restart clears it. */
export function selfTestFailure(): string | undefined {
  return failure;
}

/** Enters the error state with a complete message, such as one from a worker thread. Only the first failure is kept. */
export function latch(message: string): QubessecError {
  failure ??= message;
  return new QubessecError(SELF_TEST_FAILED, failure);
}

/** Enters the error state, and returns the error to throw. */
export function failSelfTest(what: string): QubessecError {
  return latch(
    `Self-test failed: ${what}. All cryptography is stopped. Restart qubessec; if it fails again, reinstall it or move it to another machine.`,
  );
}

export function requireOperational(): void {
  if (failure !== undefined) throw new QubessecError(SELF_TEST_FAILED, failure);
}

/** Runs a known-answer test. An exception is a failure like any other. */
export function requireKnownAnswer(name: string, passes: () => boolean): void {
  requireOperational();
  let passed: boolean;
  try {
    passed = passes();
  } catch {
    passed = false;
  }
  if (!passed) throw failSelfTest(`the known-answer test of ${name} gave a wrong result`);
}
