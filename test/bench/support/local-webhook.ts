import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { toText } from '../../../shared/bytes.ts';
import { selfSignedIssuer } from '../../../webhook/serving-certificate/self-signed-issuer.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { connection, post } from './connection.ts';
import { COVERED, appKeys, policy } from './population.ts';
import { entrypointOf, scratchFolder, startNode } from './processes.ts';
import { podReviews } from './reviews.ts';
import { serveApi } from './stand-in-api.ts';

const HOST = 'qubessec.qubessec-system.svc';
export const PATCHED = '"patchType":"JSONPatch"';

const NAMESPACES = 50;
const APPS_PER_NAMESPACE = 4;

/** A memory cluster with a policy and 2,000 resources, and the reviews of 1,000 different Pods that use them. */
export async function populatedCluster() {
  const cluster = new MemoryCluster();
  const reviews = [];
  cluster.store(policy('bench'));
  for (let team = 0; team < NAMESPACES; team++) {
    const name = `team-${team}`;
    cluster.store({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels: COVERED } });
    for (let app = 0; app < APPS_PER_NAMESPACE; app++) {
      for (const object of appKeys(name, app)) await cluster.apply(object);
      reviews.push(...podReviews(name, app, `team-${(team + 1) % NAMESPACES}`));
    }
  }
  return { cluster, reviews };
}

const connectTls = (port, ca) => connection(connect({ host: '127.0.0.1', port, servername: HOST, ca }));

/** Starts a webhook that only parses and allows. */
export async function startAllowingWebhook(host = HOST) {
  const { ca, certificate, key } = await selfSignedIssuer(host, () => new Date()).issue();
  const env = { CERTIFICATE: toText(certificate), KEY: toText(key), NODE_ENV: 'production' };
  const child = await startNode([join(import.meta.dirname, 'allowing-server.ts')], env, 'is the port');
  const port = Number.parseInt(child.printed);
  return { child, port, ca: toText(ca), connect: () => connectTls(port, toText(ca)) };
}

/** Starts the built webhook, as its image does, on what a memory cluster holds. It takes the ports 8443 and 8080. */
export async function startWebhook(cluster, nodeFlags = []) {
  const api = await serveApi(cluster);
  const kubeconfig = join(scratchFolder(), 'kubeconfig');
  const config = {
    clusters: [{ name: 'bench', cluster: { server: api.url, 'insecure-skip-tls-verify': true } }],
    users: [{ name: 'bench', user: {} }],
    contexts: [{ name: 'bench', context: { cluster: 'bench', user: 'bench' } }],
    'current-context': 'bench',
  };
  writeFileSync(kubeconfig, JSON.stringify({ apiVersion: 'v1', kind: 'Config', ...config }));
  const env = { KUBECONFIG: kubeconfig, NODE_ENV: 'production' };
  const child = await startNode([...nodeFlags, ...entrypointOf('webhook')], env, '"Ready."');
  const { caBundle, service } = api.mutating();
  return {
    child,
    connect: () => connectTls(8443, atob(caBundle)),
    mutation: (review) => post(`${service.path}?timeout=30s`, review),
  };
}
