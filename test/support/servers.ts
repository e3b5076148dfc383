// Other projects' servers, run on the loopback for the length of a test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { waitFor } from '../cluster/harness/wait.ts';

/** `127.0.0.1:PORT`, for a server that cannot pick a port and say which. */
export async function freeAddress() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

/** Starts a program and waits until `readyUrl` answers. Gives a function that ends it. */
export async function startServer([program, args], readyUrl, options = {}) {
  // The timeout ends a server that a test has left behind.
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'], timeout: 600_000, ...options });
  const ended = once(child, 'close');
  let log = '';
  child.stderr.on('data', (text) => (log = `${log}${text}`.slice(-4000)));
  const stop = async () => {
    child.kill('SIGKILL');
    await ended;
  };
  try {
    await waitFor(readyUrl, async () => child.exitCode !== null || (await fetch(readyUrl)).ok);
    if (child.exitCode !== null) throw new Error(`It exited with ${child.exitCode}.`);
  } catch (cause) {
    await stop();
    throw new Error(`The server for ${readyUrl} did not start:\n${log}`, { cause });
  }
  return stop;
}
