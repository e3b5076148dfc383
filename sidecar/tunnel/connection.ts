// One connection through a tunnel: its two sockets, its deadline, and how it ends.
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { copy } from './copy.ts';
import type { Failure } from './failures.ts';

/** Counts the app's bytes, not those of TLS. */
export interface Traffic {
  sent: number;
  received: number;
}

export class Connection {
  /** Whether any of the peer's bytes have been passed to the app. */
  hasAnswer = false;
  /** Each TCP socket, with the stream that is written to it: itself, or TLS on top of it. */
  readonly #sockets = new Map<Socket, Socket>();
  readonly #onEnd: (failure: Failure | undefined) => void;
  readonly #halfClosedCheckMs: number;
  #deadline: NodeJS.Timeout | undefined;
  #halfClosedCheck: NodeJS.Timeout | undefined;
  #hasEnded = false;

  /** `onEnd` is called once, with undefined if both sides closed in an orderly way. */
  constructor(onEnd: (failure: Failure | undefined) => void, halfClosedCheckMs: number) {
    this.#onEnd = onEnd;
    this.#halfClosedCheckMs = halfClosedCheckMs;
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  /** Makes a socket part of this connection, so that it is reset if the connection fails. */
  own(tcp: Socket, stream: Socket = tcp): void {
    this.#sockets.set(tcp, stream);
  }

  /** Fails the connection after `ms`, unless another deadline replaces this one. */
  setDeadline(ms: number | undefined, failure: Failure): void {
    clearTimeout(this.#deadline);
    this.#deadline = ms === undefined ? undefined : setTimeout(() => this.fail(failure), ms);
  }

  /** Passes bytes both ways until both sides have closed. `onPeerError` names a failure of the peer's socket. */
  relay(app: Socket, peer: TLSSocket, traffic: Traffic, onPeerError: () => Failure): void {
    let open = 2;
    for (const socket of [app, peer]) {
      socket.once('close', () => {
        if (!socket.readableEnded || !socket.writableFinished) this.fail({ outcome: 'reset' });
        else if (--open === 0) this.#end(undefined);
      });
    }
    app.on('error', () => this.fail({ outcome: 'reset' }));
    peer.on('error', () => this.fail(onPeerError()));
    app.once('finish', () => this.#endWhenGone(peer));
    peer.once('finish', () => this.#endWhenGone(app));
    copy(app, peer, (bytes) => (traffic.sent += bytes));
    copy(peer, app, (bytes) => {
      traffic.received += bytes;
      this.hasAnswer = true;
    });
  }

  /** Resets both sides. An orderly close would let them take half a stream for the whole. */
  fail(failure: Failure): void {
    if (this.#hasEnded) return;
    this.#end(failure);
    for (const [tcp, stream] of this.#sockets) {
      // libuv cannot reset a socket while it is shutting it down. By then all of its data has been written.
      const isShuttingDown = stream.writableEnded && !stream.writableFinished && stream.writableLength === 0;
      if (tcp.connecting || tcp.destroyed || stream.destroyed || isShuttingDown) stream.destroy();
      else tcp.resetAndDestroy();
    }
  }

  /**
   * Node stops reading a socket at the end of its stream, so it misses a later reset or failed keep-alive, and the
   * connection would hold its place for as long as the other side stays silent. An empty write reports both.
   */
  #endWhenGone(halfClosed: Socket): void {
    if (this.#hasEnded || halfClosed.writableEnded) return;
    const onWritten = (error?: Error | null): void => {
      if (!error) return;
      this.#end({ outcome: 'reset' });
      // Its stream was whole, and a reset would discard what the other side has yet to read of it.
      for (const stream of this.#sockets.values()) stream.destroy();
    };
    this.#halfClosedCheck = setInterval(() => {
      if (!halfClosed.writable || halfClosed.writableLength > 0) return;
      // To the TCP socket, since TLS drops the error of an empty write.
      for (const [tcp, stream] of this.#sockets) if (stream === halfClosed) tcp.write('', onWritten);
    }, this.#halfClosedCheckMs);
  }

  #end(failure: Failure | undefined): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    clearTimeout(this.#deadline);
    clearInterval(this.#halfClosedCheck);
    this.#onEnd(failure);
  }
}
