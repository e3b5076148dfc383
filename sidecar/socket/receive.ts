import type { IncomingMessage, ServerResponse } from 'node:http';
import { wipe } from '../../shared/bytes.ts';
import { socketError } from './errors.ts';

export const MAX_BODY_BYTES = 2 * 1024 * 1024;
const SMALL_BODY_BYTES = 64 * 1024;
/** A client that trickles its body, or does not read its answer, is cut off after this long. */
const TURN_MS = 20_000;

export type BodyReader = (request: IncomingMessage, response: ServerResponse) => Promise<Uint8Array>;

/** A pipelined response that never got to use its connection gets no 'close' event when that connection ends. */
function endOf({ socket }: IncomingMessage, response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      socket.off('close', end);
      resolve();
    };
    socket.setMaxListeners(0).once('close', end);
    response.once('close', end);
  });
}

/**
 * Gives a function that reads a request's body. Large bodies are handled one at a time, until their response ends,
 * so that a burst of them cannot take the sidecar past its memory limit. Small ones never wait.
 */
export function createBodyReader(turnMs = TURN_MS): BodyReader {
  let lastTurn: Promise<unknown> = Promise.resolve();

  return (request, response) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const answered = endOf(request, response).then(() => wipe(...chunks));

    function waitForTurn(): void {
      request.pause();
      lastTurn = lastTurn.then(async () => {
        const deadline = setTimeout(() => request.socket.destroy(), turnMs);
        request.resume();
        await answered;
        clearTimeout(deadline);
      });
    }

    return new Promise((resolve, reject) => {
      const finish = (): void => resolve(Buffer.concat(chunks));
      // The rest of a refused body is read and dropped. Closing instead would hit a client that is still writing.
      const refuse = (error: Error): void => {
        request.off('data', take).off('end', finish);
        reject(error);
      };
      const take = (chunk: Buffer): void => {
        const wasSmall = length <= SMALL_BODY_BYTES;
        length += chunk.length;
        chunks.push(chunk);
        if (length > MAX_BODY_BYTES) {
          const remedy = 'Sign a digest, or encrypt a key, instead.';
          refuse(socketError('body_too_large', `The body is over ${MAX_BODY_BYTES} bytes. ${remedy}`));
        } else if (wasSmall && length > SMALL_BODY_BYTES) waitForTurn();
      };
      request.on('data', take).on('end', finish);
      request.on('error', () => refuse(socketError('invalid_request', 'The body was cut short.')));
    });
  };
}
