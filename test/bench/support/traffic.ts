// An app and its clients, for the tunnel's figures. They do next to nothing, since they share the CPUs with the tunnel.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterwards } from '../../cluster/support/cleanup.ts';
import { millisecondsOf } from './rounds.ts';

const MEBIBYTE = randomBytes(2 ** 20);
/** A connection's first byte says what the app is to do with it. */
const [ECHO, SEND, RECEIVE] = [0, 1, 2];
const MESSAGE = Buffer.alloc(200, ECHO);
const readBuffer = Buffer.alloc(MEBIBYTE.length);

async function sendAndEnd(socket, mebibytes) {
  for (let sent = 0; sent < mebibytes; sent++) if (!socket.write(MEBIBYTE)) await once(socket, 'drain');
  socket.end();
}

function serve(socket, first) {
  if (first[0] === ECHO) return void socket.on('data', (chunk) => socket.write(chunk)).write(first);
  if (first[0] === SEND) return void sendAndEnd(socket, first.readUInt16BE(1)).catch(() => socket.destroy());
  socket.on('data', (chunk) => chunk.buffer.transfer(0));
  socket.removeAllListeners('end').on('end', () => socket.end(String(socket.bytesRead - 1)));
}

/** Gives the app's port. */
export async function startApp() {
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    socket.on('error', () => {}).on('end', () => socket.end());
    socket.once('data', (first) => serve(socket, first));
  });
  await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening');
  afterwards(() => void server.close());
  return server.address().port;
}

function dial(port, onBytes) {
  const callback = (length) => void onBytes(readBuffer.subarray(0, length));
  return connect({ host: '127.0.0.1', port, noDelay: true, onread: { buffer: readBuffer, callback } });
}

function requireAll(bytes, mebibytes) {
  if (bytes !== mebibytes * MEBIBYTE.length) throw new Error(`${bytes} bytes of ${mebibytes} MiB arrived.`);
}

export async function download(port, mebibytes) {
  let bytes = 0;
  const socket = dial(port, ({ length }) => (bytes += length));
  socket.write(Uint8Array.of(SEND, mebibytes >> 8, mebibytes));
  await once(socket, 'close');
  requireAll(bytes, mebibytes);
}

export async function upload(port, mebibytes) {
  let answer = '';
  const socket = dial(port, (bytes) => (answer += bytes));
  socket.write(Uint8Array.of(RECEIVE));
  await Promise.all([sendAndEnd(socket, mebibytes), once(socket, 'close')]);
  requireAll(Number(answer), mebibytes);
}

/** Opens a connection. `roundTrip` sends 200 bytes on it, and waits until they are back. */
export function openEcho(port) {
  let waiting;
  const socket = dial(port, ({ length }) => (waiting.missing -= length) === 0 && waiting.resolve());
  const closed = once(socket, 'close').finally(() => waiting?.reject(new Error('The tunnel closed the connection.')));
  closed.catch(() => {});
  return {
    roundTrip: () =>
      new Promise((resolve, reject) => {
        waiting = { resolve, reject, missing: MESSAGE.length };
        socket.write(MESSAGE);
      }),
    close: () => (socket.end(), closed),
  };
}

/** The time from dialling to the first answer. */
export async function newConnection(port) {
  let connection;
  const milliseconds = await millisecondsOf(() => (connection = openEcho(port)).roundTrip());
  await connection.close();
  return milliseconds;
}
