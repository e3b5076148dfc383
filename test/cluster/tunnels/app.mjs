// The programs in the Pods of the tunnel tests. They know nothing of TLS. The first argument picks one.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';

const [ECHO, DOWNLOAD, GUARDED, UPLOAD] = [7000, 7001, 7002, 7003];
const MIB = 1024 * 1024;
const BLOCK = Buffer.alloc(MIB);

const dial = (port) => connect(port, '127.0.0.1');

function listen(port, serve, host = '127.0.0.1') {
  createServer((socket) => serve(socket.on('error', () => {}))).listen({ port, host, backlog: 2048 });
}

/** Sends to the echo server and waits for all of it to come back. */
function echoed(socket, bytes) {
  const total = socket.bytesRead + bytes.length;
  socket.write(bytes);
  return new Promise((resolve, reject) => {
    const onClose = () => reject(socket.errored ?? new Error('closed'));
    if (socket.destroyed) onClose();
    socket.once('close', onClose).on('data', function onData() {
      if (socket.bytesRead >= total) resolve(socket.off('data', onData).off('close', onClose));
    });
  });
}

const programs = {
  server() {
    listen(ECHO, (socket) => socket.pipe(socket));
    listen(DOWNLOAD, async (socket) => {
      const [mebibytes] = await once(socket, 'data');
      for (let sent = 0; sent < Number(mebibytes); sent++) await new Promise((done) => socket.write(BLOCK, done));
      socket.end();
    });
    listen(GUARDED, (socket) => {
      console.log('guarded: connection');
      socket.on('data', (chunk) => console.log(`guarded: ${chunk}`));
    });
    // It reads nothing until it gets a signal. It also makes the mistake of listening on every address.
    const signalled = once(process, 'SIGUSR2');
    const readLater = (socket) => signalled.then(() => socket.resume());
    listen(
      UPLOAD,
      (socket) => readLater(socket.on('end', () => console.log(`upload: ${socket.bytesRead}`))),
      '0.0.0.0',
    );
  },

  /** Sends requests on one lasting connection and on a new one each, and serves its counts on port 8000. */
  async steady() {
    const counts = { answered: 0, failures: [] };
    createHttpServer((_, response) => response.end(JSON.stringify(counts))).listen(8000);
    const lasting = dial(ECHO).on('error', () => {});
    for (;;) {
      try {
        await echoed(lasting, 'ping');
        (
          await echoed(
            dial(ECHO).on('error', () => {}),
            'ping',
          )
        ).end();
        counts.answered++;
      } catch (error) {
        counts.failures = [...counts.failures.slice(-9), `${new Date().toISOString()} ${error.message}`];
      }
      await pause(50);
    }
  },

  /** Opens as many connections as it can, and keeps them all busy, then open during a download that it reads slowly. */
  async load(connections, mebibytes) {
    const download = dial(DOWNLOAD);
    await once(download, 'connect');
    const open = [];
    const refusals = {};
    let left = Number(connections);
    async function openMore() {
      while (left-- > 0) {
        const socket = dial(ECHO).on('error', () => {});
        await echoed(socket, 'ping').then(
          () => open.push(socket),
          ({ code }) => (refusals[code] = (refusals[code] ?? 0) + 1),
        );
      }
    }
    await Promise.all(Array.from({ length: 50 }, openMore));
    await Promise.all(open.map((socket) => echoed(socket, BLOCK.subarray(0, MIB / 2))));

    download.write(mebibytes);
    let nextPause = 0;
    download.on('data', () => {
      if (download.bytesRead < nextPause) return;
      setTimeout(() => download.resume(), nextPause === 0 ? 1000 : 20);
      nextPause += 4 * MIB;
      download.pause();
    });
    await once(download, 'end');
    await Promise.all(open.map((socket) => echoed(socket, 'ping')));
    console.log(JSON.stringify({ open: open.length, refusals, mebibytes: download.bytesRead / MIB }));
    for (const socket of open) socket.end();
  },

  /** Exits as soon as the kernel has taken its data. */
  upload: () => dial(UPLOAD).end(BLOCK, () => process.exit(0)),
};

await programs[process.argv[1]](...process.argv.slice(2));
