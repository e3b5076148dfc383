import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { onTestFinished } from 'vitest';
import { createClient } from '../../../webhook/cluster/client.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';

const HOST = 'kubernetes.test';
const { ca, certificate, key } = await selfSignedIssuer(HOST, () => new Date()).issue();

/**
 * The real client, a clock whose sleeps take no time, and an HTTPS server on loopback that answers with
 * `answer(call, number)`: `{ status, headers, body }`, 'drop' or 'hang'.
 */
export async function scriptedServer(answer, { basePath = '' } = {}) {
  const calls = [];
  const server = createServer({ cert: certificate, key }, async (request, response) => {
    const { method, url, headers, socket } = request;
    const content = await text(request);
    const call = { method, url, headers, port: socket.remotePort, body: content && JSON.parse(content) };
    const reply = await answer(call, calls.push(call));
    if (reply === 'drop') socket.destroy();
    else if (reply !== 'hang') {
      const { status = 200, headers, body = {} } = reply;
      response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const folder = await mkdtemp(join(tmpdir(), 'qubessec-token-'));
  const tokenFile = join(folder, 'token');
  await writeFile(tokenFile, 'first\n');
  const config = new KubeConfig();
  config.loadFromClusterAndUser(
    {
      name: 'test',
      server: `https://127.0.0.1:${server.address().port}${basePath}`,
      tlsServerName: HOST,
      caData: Buffer.from(ca).toString('base64'),
    },
    { name: 'test', authProvider: { name: 'tokenFile', config: { tokenFile } } },
  );
  const clock = { time: 0, now: () => clock.time, sleep: async (milliseconds) => void (clock.time += milliseconds) };
  const client = createClient(config, clock);

  onTestFinished(async () => {
    client.close();
    server.close().closeAllConnections();
    await rm(folder, { recursive: true });
  });
  return { client, calls, clock, tokenFile };
}
