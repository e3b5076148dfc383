// The tunnel's data path: copies one direction of a connection, in bounded memory.
/// <reference lib="es2024.arraybuffer" />
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';

/** Node gives what TLS has decrypted one record at a time. A full record means that more is likely to follow. */
const FULL_RECORD_BYTES = 16 * 1024;
const MAX_BATCH_BYTES = 256 * 1024;
/** A slow reader keeps its batch in memory, so only this many connections may have one at a time. */
export const MAX_BATCHES = 16;

let batches = 0;

/**
 * Frees a chunk that has been written. Left to the garbage collector, tens of megabytes of them pile up during a
 * transfer. Freed at once, the same memory serves the next read.
 */
function free({ buffer, length }: Buffer<ArrayBuffer>): void {
  if (length === buffer.byteLength) buffer.transfer(0);
}

/**
 * Copies the bytes, and their end. It reads no more until the kernel has taken what was read before. Full records that
 * arrive together are written as one batch, since a system call for each would take a sixth of the throughput.
 */
export function copy(from: Socket, to: Socket, count: (bytes: number) => void): void {
  const readsRecords = from instanceof TLSSocket;

  function flush(): void {
    to.uncork();
    if (to.writableLength > 0) from.pause();
  }

  function beginBatch(chunk: Buffer<ArrayBuffer>): void {
    batches++;
    to.cork();
    setImmediate(flush);
    // This is called once the whole batch is written, or the socket is destroyed.
    to.write(chunk, () => {
      batches--;
      free(chunk);
    });
  }

  from.on('data', (chunk: Buffer<ArrayBuffer>) => {
    count(chunk.length);
    const isFullRecord = readsRecords && chunk.length === FULL_RECORD_BYTES;
    if (isFullRecord && !to.writableCorked && batches < MAX_BATCHES) {
      beginBatch(chunk);
      return;
    }
    to.write(chunk, () => free(chunk));
    if (!isFullRecord || !to.writableCorked || to.writableLength >= MAX_BATCH_BYTES) flush();
  });
  to.on('drain', () => from.resume());
  if (from.readableEnded) to.end();
  else from.once('end', () => to.end());
  from.resume();
}
