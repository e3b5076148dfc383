import type { IncomingMessage, ServerResponse } from 'node:http';
import { MOST_REVIEW_BYTES } from './review.ts';

/** Nearly every real review is smaller, and is never held back by someone else's large ones. */
const SMALL_REVIEW_BYTES = 128 * 1024;
export const MOST_BYTES_UNDER_WAY = 4 * MOST_REVIEW_BYTES;

/** Bounds the memory that large bodies take together, since any Pod can reach the public path. */
export class BodyBudget {
  #spent = 0;

  admit(request: IncomingMessage, response: ServerResponse): boolean {
    const bytes = Math.min(Number(request.headers['content-length'] ?? Infinity), MOST_REVIEW_BYTES);
    if (bytes <= SMALL_REVIEW_BYTES) return true;
    if (this.#spent + bytes > MOST_BYTES_UNDER_WAY) return false;
    this.#spent += bytes;
    response.once('close', () => (this.#spent -= bytes));
    return true;
  }
}
