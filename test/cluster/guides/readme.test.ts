import { it } from 'vitest';
import { REDIS_IMAGE, loadDebianImage } from '../harness/images.ts';
import { api, qubessec } from '../support/index.ts';
import { Reader } from './reader.ts';

it("the README's examples work as written", async () => {
  const reader = new Reader('README.md');
  // Running the CLI once builds it.
  await Promise.all([qubessec(['--version']), reader.prepare(), loadDebianImage(REDIS_IMAGE)]);
  // The cluster has no registry and no DNS, and the test image has no entrypoint that runs its arguments.
  await reader.run('kubectl create service clusterip redis --tcp=16379 --save-config');
  const { clusterIP } = (await api.get('Service', reader.namespaces.default, 'redis')).spec;
  const tunnel = reader.adapt(reader.read('examples/tunnel.yaml')).replaceAll('args:', 'command:');
  reader.write('examples/tunnel.yaml', `${tunnel}      hostAliases: [{ ip: ${clusterIP}, hostnames: [redis] }]\n`);
  reader.write('examples/key-exchange.yaml', reader.adapt(reader.read('examples/key-exchange.yaml')));

  await reader.followSteps();
});
