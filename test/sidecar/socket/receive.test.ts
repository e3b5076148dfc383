import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { createBodyReader } from '../../../sidecar/socket/receive.ts';

it('cuts off a large body that does not end within its turn', async () => {
  const receive = createBodyReader(10);
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const client = connect(server.address().port, '127.0.0.1').on('error', () => undefined);
  onTestFinished(() => client.destroy());
  client.write(`POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 200000\r\n\r\n${' '.repeat(100_000)}`);
  await expect(receive(...(await once(server, 'request')))).rejects.toThrow('cut short');
});
