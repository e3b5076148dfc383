import { beforeEach, expect, it } from 'vitest';
import { MemoryCluster, plainSecret } from '../../support/memory-cluster.ts';
import { certificate, refusalOf, signingKey } from '../../support/resources.ts';

const limits = { dnsNames: ['*.example.org'] };
let cluster;
const importKey = (name, key) => cluster.apply(signingKey('imported', { importFrom: { name, key } }));

beforeEach(async () => {
  cluster = new MemoryCluster();
  await cluster.apply(certificate('root', { certType: 'ca' }));
});

it('takes the key of a CA that has no limits, and warns of it', async () => {
  const { warnings } = await cluster.send(signingKey('imported', { importFrom: { name: 'root' } }));
  expect(warnings.join()).toContain('holds a CA');
  expect(cluster.entries('imported').private_key).toEqual(cluster.entries('root')['tls.key']);
});

it('refuses the key of an intermediate under a CA that has limits', async () => {
  await cluster.apply(certificate('root', { certType: 'ca', limits }));
  await cluster.apply(certificate('team', { certType: 'ca', parentCARef: { name: 'root' } }));
  expect(await refusalOf(importKey('team'))).toContain("beyond the CA's limits");
});

it('refuses the key of a CA that has limits, under any of its names', async () => {
  await cluster.apply(certificate('root', { certType: 'ca', limits }));
  for (const key of [undefined, 'key.pem']) expect(await refusalOf(importKey('root', key))).toContain('holds a CA');
  await cluster.apply(certificate('root', { certType: 'ca', limits, revision: 2 }));
  const kept = Object.keys(cluster.entries('root')).find((name) => /^revision-1-.*tls\.key$/.test(name));
  expect(await refusalOf(importKey('root', kept))).toContain('holds a CA');
});

it("takes a leaf's key", async () => {
  await cluster.apply(certificate('web', { parentCARef: { name: 'root' } }));
  await importKey('web');
  expect(cluster.entries('imported').private_key).toEqual(cluster.entries('web')['tls.key']);
});

it('takes any key from a Secret that is not ours', async () => {
  await cluster.apply(plainSecret('outside', cluster.entries('root')));
  await importKey('outside');
  expect(cluster.entries('imported').private_key).toEqual(cluster.entries('root')['tls.key']);
});

it('refuses a Secret of ours whose role it cannot read', async () => {
  const secret = cluster.get('Secret', 'root');
  secret.metadata.annotations['qubessec.io/ledger'] = '{"version":3}';
  cluster.store(secret);
  expect(await refusalOf(importKey('root'))).toContain('cannot be read');
});
