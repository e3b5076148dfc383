import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, builtCommand } from '../../support/built-command.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { identityCA, podRequestApi } from '../../support/pod-requests.ts';
import { pod } from '../../support/pods.ts';
import { startSidecar } from '../../support/sidecar.ts';
import { exchange, freePort, startApp } from './rig.ts';

it('joins two annotated Pods, and does so again after a restart while the API server is down', async () => {
  const cluster = new MemoryCluster();
  cluster.now = new Date();
  await cluster.apply(identityCA());
  const api = podRequestApi(cluster);
  const [app, tlsPort, port] = [await startApp(), await freePort(), await freePort()];
  const start = (tunnel) =>
    startSidecar(cluster, pod({ identity: 'keys/workloads', allow: 'default', ...tunnel }), api.connect);
  const sidecars = [
    await start({ accept: `${tlsPort}:${app.port}` }),
    await start({ connect: `${port}:localhost:${tlsPort}` }),
  ];
  expect((await exchange({ port }, 'hello')).text).toBe('hello');

  api.failure = new Error('The API server is down.');
  for (const sidecar of sidecars) await sidecar.start();
  expect((await exchange({ port }, 'again')).text).toBe('again');
});

it('is not among the code that every sidecar loads', () => {
  builtCommand();
  const read = (path) => readFileSync(join(ROOT, 'dist/sidecar', path), 'utf8');
  const manifest = readdirSync(join(ROOT, 'dist/sidecar/chunks')).find((name) => /^integrity-.*json$/.test(name));
  const { startup, lazy } = JSON.parse(read(`chunks/${manifest}`));
  const holds = (files) =>
    ['node:tls', 'over_limit', 'tunnel_connections_total'].map((text) =>
      Object.keys(files).some((path) => read(path).includes(text)),
    );
  expect([holds(startup), holds(lazy)]).toEqual([
    [false, false, false],
    [true, true, true],
  ]);
});
