// An HTTP client that does next to nothing. It shares the processors with the server, so whatever a fuller one spent
// would be added to the floor and the product alike, and would bring their ratio closer to 1 than it is.
import { afterwards } from '../../cluster/support/cleanup.ts';

export function post(path, body) {
  const content = JSON.stringify(body);
  const headers = [
    'host: localhost',
    'content-type: application/json',
    `content-length: ${Buffer.byteLength(content)}`,
  ];
  return Buffer.from(`POST ${path} HTTP/1.1\r\n${headers.join('\r\n')}\r\n\r\n${content}`);
}

function isWhole(response) {
  const end = response.indexOf('\r\n\r\n');
  if (end < 0) return false;
  const [, length] = /^content-length: (\d+)/im.exec(response.toString('latin1', 0, end));
  return response.length >= end + 4 + Number(length);
}

/** Gives `send(request, expected)`, which fails unless the answer holds that text: a refusal must not count as work. */
export function connection(socket) {
  let waiting;
  let received;
  afterwards(() => socket.destroy());
  socket.setNoDelay();
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error('The server closed the connection.')));
  socket.on('data', (chunk) => {
    received = received ? Buffer.concat([received, chunk]) : chunk;
    if (!isWhole(received)) return;
    if (received.includes(waiting.expected)) waiting.resolve();
    else waiting.reject(new Error(`Expected ${waiting.expected} in: ${received.subarray(0, 1000)}`));
    received = undefined;
  });
  return (request, expected) =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject, expected };
      socket.write(request);
    });
}
