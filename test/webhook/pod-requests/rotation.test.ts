import { beforeEach, expect, it } from 'vitest';
import { writePrivateKey } from '../../../shared/formats/pem.ts';
import { CertificateCluster, handshake } from '../../support/certificates.ts';
import { ask, identityCA, newKey, runningPod } from '../../support/pod-requests.ts';

const HOST = 'web.default.svc';
const identity = { caRef: { name: 'workloads' }, dnsNames: [HOST] };

let cluster;

beforeEach(async () => {
  cluster = new CertificateCluster();
  await cluster.apply(identityCA({}, { algorithm: 'ML-DSA-65' }, { namespace: 'default' }));
});

/** The files of a Pod that asks now. */
async function newPod() {
  const { key, publicKey } = await newKey(cluster.status('workloads').algorithm, 'signature');
  const { status } = (await ask(cluster, runningPod(cluster), { publicKey, identity })).object;
  const { certificate, roots } = status.identity;
  return { 'tls.crt': certificate, 'tls.key': Buffer.from(writePrivateKey(key)), 'ca.crt': roots, etag: status.etag };
}

const bothWays = async (one, other) => [await handshake(one, other, HOST), await handshake(other, one, HOST)];

it('lets Pods from before and after a renewal and two rotations complete mutual TLS, and has each refresh', async () => {
  const pods = [await newPod()];
  for (const change of [
    () => cluster.renew('workloads'),
    () => cluster.rotate('workloads'),
    () => cluster.rotate('workloads', { algorithm: 'ML-DSA-87' }),
  ]) {
    await change();
    const latest = await newPod();
    for (const earlier of pods) {
      expect(await bothWays(earlier, latest)).toEqual(['ok', 'ok']);
      expect(latest.etag).not.toBe(earlier.etag);
    }
    pods.push(latest);
  }
});

it('ends the trust in a root that oldestRevision retires, at the next refresh', async () => {
  const old = await newPod();
  await cluster.rotate('workloads');
  const overlapping = await newPod();
  await cluster.change('workloads', { oldestRevision: 2 });
  const refreshed = await newPod();
  expect(refreshed.etag).not.toBe(overlapping.etag);
  expect(await bothWays(overlapping, refreshed)).toEqual(['ok', 'ok']);
  // This one trusts the new root, so it is its certificate alone that is turned down.
  expect(await bothWays({ ...old, 'ca.crt': refreshed['ca.crt'] }, refreshed)).not.toContain('ok');
});
