// Both ends of a tunnel to an app on the loopback: two sidecars, or two stunnels. Each pair has its `port` and its `ends`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../sidecar/tunnel/rig.ts';
import { debianCommand, unpackDebianPackages } from '../../support/debian.ts';
import { IDENTITY, clusterForSidecars, prepareSidecar } from './local-sidecar.ts';
import { scratchFolder, startProgram } from './processes.ts';

export async function startSidecarPair(appPort) {
  const cluster = await clusterForSidecars();
  const [tlsPort, port] = [await freePort(), await freePort()];
  const ends = [];
  const folders = [];
  for (const tunnel of [{ accept: `${tlsPort}:${appPort}` }, { connect: `${port}:127.0.0.1:${tlsPort}` }]) {
    const sidecar = await prepareSidecar({ ...IDENTITY, ...tunnel, allow: 'default' }, cluster);
    ends.push(await sidecar.start());
    folders.push(join(sidecar.keys, IDENTITY.identity));
  }
  return { port, ends, folders };
}

/** Like a sidecar, it checks the peer's chain at every connection, and logs none that succeeds. */
async function startStunnel(role, folder, target) {
  const [port, config] = [await freePort(), join(scratchFolder(), 'stunnel.conf')];
  const lines = [
    ...['foreground = yes', 'syslog = no', 'pid =', 'debug = notice', '[tunnel]', 'debug = warning'],
    `client = ${role === 'client' ? 'yes' : 'no'}`,
    ...[`accept = 127.0.0.1:${port}`, `connect = 127.0.0.1:${target}`],
    ...['curves = X25519MLKEM768', 'ciphersuites = TLS_AES_256_GCM_SHA384', 'sessionResume = no', 'verifyChain = yes'],
    ...[`cert = ${folder}/tls.crt`, `key = ${folder}/tls.key`, `CAfile = ${folder}/ca.crt`],
  ];
  writeFileSync(config, lines.join('\n'));
  const command = debianCommand(await unpackDebianPackages(['stunnel4']), '/usr/bin/stunnel4', [config]);
  return Object.assign(await startProgram(command, {}, 'Configuration successful'), { port });
}

/** With the certificates of a pair of sidecars. */
export async function startStunnelPair(appPort, { folders }) {
  const server = await startStunnel('server', folders[0], appPort);
  const client = await startStunnel('client', folders[1], server.port);
  return { port: client.port, ends: [server, client] };
}
