/**
 * A failure that the user can act on. `code` is stable and for programs; the message names the cause and the remedy,
 * and never holds key material, so it is safe to log or to show.
 */
export class QubessecError extends Error {
  override name = 'QubessecError';
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
