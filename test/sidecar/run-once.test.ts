import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { runOnce } from '../../sidecar/run-once.ts';
import { clusterWithKeys, grantApi, planOf, pod, podUser } from '../support/pods.ts';

const cluster = await clusterWithKeys();
grantApi(cluster);

async function run(annotations, { earlier = new Map(), name = 'app' } = {}) {
  const identity = { name, uid: randomUUID() };
  return runOnce(planOf((await cluster.send(pod(annotations), undefined, { dryRun: true })).object), {
    pod: identity,
    secret: (secret) => cluster.entries(secret),
    earlier,
    publish: (publication) => cluster.apply(publication, podUser(identity)),
    published: () => cluster.list('QuantumEncapsulateSecret'),
  });
}

it('gives the files of every sort of key', async () => {
  const files = await run({ decapsulate: 'ledger', ciphertext: 'sender', certificate: 'web', sign: 'signer' });
  expect([...files.keys()].join(' ')).toBe(
    'ledger/key ledger/fingerprint signer/public_key signer/jwks.json web/tls.crt web/tls.key web/ca.crt',
  );
  expect(Buffer.from(files.get('ledger/key'))).toEqual(cluster.entries('session').key);
});

it('keeps the key of an earlier run', async () => {
  const earlier = await run({ encapsulate: 'ledger' });
  expect(await run({ encapsulate: 'ledger' }, { earlier })).toEqual(earlier);
  expect(await run({ encapsulate: 'ledger' })).not.toEqual(earlier);
});

it("gives a publisher's key to a Pod with peers, and to one that names its ciphertext", async () => {
  const client = await run({ encapsulate: 'ledger', publish: 'true' }, { name: 'client' });
  const server = await run({ decapsulate: 'ledger', peers: 'true' });
  expect(server.get('ledger/peers/default/client/key')).toEqual(client.get('ledger/key'));
  const publication = cluster.list('QuantumEncapsulateSecret').find(({ status }) => status.publisher);
  const named = await run({ decapsulate: 'ledger', ciphertext: publication.metadata.name });
  expect(named.get('ledger/key')).toEqual(client.get('ledger/key'));
});
