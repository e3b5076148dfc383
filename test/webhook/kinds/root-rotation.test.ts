import { beforeEach, describe, expect, it } from 'vitest';
import { rootState } from '../../../shared/api/roots.ts';
import { syncSecret } from '../../../webhook/follow-up/sync-secret.ts';
import { readLedger, writeLedger } from '../../../webhook/secrets/ledger.ts';
import { promote } from '../../../webhook/secrets/revisions.ts';
import { CertificateCluster, DAY, certificatesIn, foreignCA, handshake, sourceOf } from '../../support/certificates.ts';
import { planOf, pod } from '../../support/pods.ts';
import { refusalOf } from '../../support/resources.ts';
import { eventually, startSidecar } from '../../support/sidecar.ts';

let cluster;
let leaves;
beforeEach(async () => {
  cluster = new CertificateCluster();
  leaves = 0;
  await cluster.ca('root');
});

async function newLeaf(parent = 'root') {
  const name = `leaf-${++leaves}`;
  await cluster.leaf(name, parent);
  return cluster.entries(name);
}

async function expectAllConnect(holders) {
  for (const [serverIndex, server] of holders.entries()) {
    for (const [offset, client] of holders.slice(serverIndex + 1).entries()) {
      expect(await handshake(server, client), `${serverIndex} and ${serverIndex + 1 + offset}`).toBe('ok');
    }
  }
}

const rootNow = () => cluster.prints('root', 'tls.crt')[0];
const stateOf = (name, parent = 'root') => rootState(cluster.status(name), cluster.status(parent), cluster.now);

/** Stores a rotation, and runs no follow-up. */
async function rotateWithoutFollowUp(changes = {}) {
  cluster.followUps = { observe() {}, expect() {}, idle() {} };
  await cluster.rotate('root', changes);
}

describe('rotating a root', () => {
  it.each([
    ['the same name', () => ({})],
    ['a new name and algorithm', (round) => ({ commonName: `Root ${round}`, algorithm: 'ML-DSA-87' })],
  ])('with %s keeps the leaves of every generation connected', async (_name, changes) => {
    const [holders, roots] = [[await newLeaf()], [rootNow()]];
    for (const round of [2, 3, 4]) {
      expect((await cluster.rotate('root', changes(round))).warnings).toEqual([]);
      roots.unshift(rootNow());
      holders.push(await newLeaf());
    }
    expect([cluster.prints('root', 'ca.crt'), cluster.prints('leaf-4', 'ca.crt')]).toEqual([roots, roots]);
    expect(certificatesIn(holders[3]['tls.crt'])).toHaveLength(4);
    await expectAllConnect(holders);
  });

  it('keeps a renewed or rotated leaf connected to its siblings', async () => {
    const [sibling] = [await newLeaf(), await newLeaf(), await newLeaf()];
    await cluster.rotate('root');
    await cluster.renew('leaf-2');
    await cluster.rotate('leaf-3');
    await expectAllConnect([sibling, cluster.entries('leaf-2'), cluster.entries('leaf-3')]);
  });

  it('reaches the leaves of an intermediate when that is reissued', async () => {
    await cluster.ca('middle', { parentCARef: { name: 'root' }, durationDays: 500 });
    const holders = [await newLeaf('middle')];
    await cluster.rotate('root');
    holders.push(await newLeaf('middle'), await newLeaf());
    await cluster.renew('middle');
    expect(stateOf('leaf-1', 'middle')).toBe('overlapping');
    holders.push(await newLeaf('middle'));
    await cluster.rotate('root');
    expect((await cluster.rotate('middle')).warnings).toEqual([]);
    holders.push(await newLeaf('middle'));
    await expectAllConnect(holders);
  });

  it('overlaps after a rollback and a renewal too', async () => {
    const [holders, first] = [[await newLeaf()], rootNow()];
    await cluster.rotate('root');
    const second = rootNow();
    holders.push(await newLeaf());
    await cluster.change('root', { revision: 1 });
    expect(cluster.prints('root', 'ca.crt')).toEqual([first, second]);
    await cluster.renew('root');
    expect(cluster.prints('root', 'ca.crt')).toEqual([rootNow(), second]);
    await expectAllConnect([...holders, await newLeaf()]);
  });

  it('overlaps before the follow-up has run, and when it was lost', async () => {
    const holders = [await newLeaf()];
    for (let round = 0; round < 2; round++) {
      await rotateWithoutFollowUp();
      holders.push(await newLeaf());
    }
    await expectAllConnect(holders);
    await syncSecret({ kind: 'QuantumCertificate', namespace: 'default', name: 'root' }, cluster.cluster, cluster.now);
    expect(cluster.prints('root', 'ca.crt')).toEqual(cluster.prints('leaf-3', 'ca.crt'));
  });

  it('does not trust again a root that an earlier release replaced', async () => {
    const leaked = await newLeaf();
    await rotateWithoutFollowUp();
    const owned = readLedger(cluster.get('Secret', 'root'));
    cluster.store(writeLedger(promote(owned, owned.ledger.revisions.at(-1), cluster.now)));
    cluster.restart();
    const second = await newLeaf();
    await cluster.rotate('root');
    const third = await newLeaf();
    expect(cluster.prints('root', 'ca.crt')).toHaveLength(2);
    expect(await handshake(second, third)).toBe('ok');
    for (const holder of [second, third]) expect(await handshake(holder, leaked)).not.toBe('ok');
  });

  it('leaves out a root that has expired, and links past it', async () => {
    cluster = new CertificateCluster();
    await cluster.advance(-3 * DAY);
    await cluster.ca('root');
    const first = await newLeaf();
    await cluster.rotate('root', { durationDays: 1 });
    await cluster.rotate('root', { durationDays: 1000 });
    await cluster.advance(3 * DAY);
    const last = await newLeaf();
    expect(cluster.prints('leaf-2', 'ca.crt')).toHaveLength(2);
    expect(await handshake(first, last)).toBe('ok');
  });

  it('keeps five previous roots, and no kept revision carries them', async () => {
    for (let round = 0; round < 7; round++) await cluster.rotate('root');
    const bundles = Object.entries(cluster.entries('root')).filter(([name]) => name.endsWith('ca.crt'));
    expect(bundles.map(([, pem]) => certificatesIn(pem).length).sort()).toEqual([1, 1, 1, 1, 1, 6]);
  });

  it('of the largest algorithm leaves room in both Secrets for the next change', async () => {
    await cluster.ca('large', { algorithm: 'SLH-DSA-SHA2-256f' });
    for (let round = 0; round < 4; round++) await cluster.rotate('large');
    await newLeaf('large');
    await cluster.renew('leaf-1');
    expect(cluster.prints('leaf-1', 'ca.crt')).toHaveLength(2);
    expect(cluster.followUpErrors).toEqual([]);
  });

  it('does not overlap for a self-signed leaf', async () => {
    await cluster.ca('own', { certType: 'self-signed' });
    await cluster.rotate('own');
    expect(cluster.prints('own', 'ca.crt')).toEqual(cluster.prints('own', 'tls.crt'));
  });

  it('overlaps when the root gives way to an intermediate of the company', async () => {
    const before = await newLeaf();
    const company = foreignCA('Issuing', 'ML-DSA-65', { parent: foreignCA('Company', 'ECDSA-P256') });
    await cluster.importCA('copy', sourceOf(company));
    const imported = { importFrom: { name: 'copy-source' }, durationDays: undefined };
    await cluster.rotate('root', imported);
    expect(await handshake(before, await newLeaf())).toBe('ok');
  });
});

describe('oldestRevision', () => {
  it('ends the overlap as leaves are reissued, and their status says which wait', async () => {
    const old = await newLeaf();
    await cluster.rotate('root');
    const during = await newLeaf();
    expect([stateOf('leaf-1'), stateOf('leaf-2')]).toEqual(['overlapping', 'current']);

    await cluster.change('root', { oldestRevision: 2 });
    expect(cluster.prints('root', 'ca.crt')).toEqual([rootNow()]);
    expect([stateOf('leaf-1'), stateOf('leaf-2')]).toEqual(['retired', 'trusts-retired']);
    await cluster.renew('leaf-2');
    const after = cluster.entries('leaf-2');
    expect([stateOf('leaf-2'), certificatesIn(after['tls.crt']).length]).toEqual(['current', 1]);
    expect(await handshake(during, after)).toBe('ok');
    expect(await handshake(after, old)).not.toBe('ok');
  });

  it('with the rotation, as after a leak, gives no overlap even before the follow-up', async () => {
    await rotateWithoutFollowUp({ oldestRevision: 2 });
    const entries = await newLeaf();
    expect(['tls.crt', 'ca.crt'].map((name) => certificatesIn(entries[name]).length)).toEqual([1, 1]);
  });

  it('finds a waiting leaf whose status lists no roots', async () => {
    await newLeaf();
    const state = () =>
      rootState({ ...cluster.status('leaf-1'), roots: undefined }, cluster.status('root'), cluster.now);
    await cluster.renew('root');
    expect(state()).toBe('current');
    await cluster.rotate('root');
    expect(state()).toBe('overlapping');
    await cluster.change('root', { oldestRevision: 2 });
    expect(state()).toBe('retired');
  });
});

describe('a rotation warns', () => {
  it('when a path length leaves no room for the cross-certificate', async () => {
    await cluster.ca('tight', { maxPathLength: 0 });
    expect((await cluster.rotate('tight')).warnings).toEqual([
      expect.stringMatching(/the root of revision 1 has a maxPathLength of 0.* Go/),
    ]);
    await cluster.ca('roomy', { maxPathLength: 1 });
    expect((await cluster.rotate('roomy', { maxPathLength: 0 })).warnings).toEqual([]);
  });

  it('when the name constraints change', async () => {
    await cluster.ca('named', { nameConstraints: { permitted: { dnsDomains: ['example'] } } });
    expect((await cluster.rotate('named')).warnings).toEqual([]);
    const { warnings } = await cluster.rotate('named', { nameConstraints: undefined });
    expect(warnings).toEqual(Array(2).fill(expect.stringContaining('has other name constraints')));
  });

  it('when an intermediate moves to another root', async () => {
    await cluster.ca('other');
    await cluster.ca('middle', { parentCARef: { name: 'root' }, durationDays: 500 });
    expect((await cluster.rotate('middle', { parentCARef: { name: 'other' } })).warnings).toEqual([
      expect.stringContaining('the root in use, "CN=root", is not trusted by the new revision'),
    ]);
  });
});

describe('import', () => {
  it('takes the Secrets of a root and an intermediate that overlap', async () => {
    const holders = [await newLeaf()];
    await cluster.rotate('root');
    await cluster.rotate('root');
    await cluster.ca('middle', { parentCARef: { name: 'root' }, durationDays: 500 });
    for (const name of ['root', 'middle']) {
      const { 'tls.crt': chain, 'tls.key': key, 'ca.crt': roots } = cluster.entries(name);
      await cluster.importCA(`${name}-copy`, { 'tls.crt': chain, 'tls.key': key, 'ca.crt': roots });
      expect(cluster.entries(`${name}-copy`)).toMatchObject({ 'tls.crt': chain, 'ca.crt': roots });
    }
    await expectAllConnect([...holders, await newLeaf('middle-copy')]);
  });

  it('finds the root wherever it is in ca.crt, and refuses a certificate that has no place', async () => {
    const [root, other] = [foreignCA('Company', 'ECDSA-P256'), foreignCA('Other', 'Ed25519')];
    const source = sourceOf(foreignCA('Issuing', 'ML-DSA-65', { parent: root }));
    await cluster.importCA('company', { ...source, 'ca.crt': other.pem + root.pem });
    await newLeaf('company');
    expect(certificatesIn(cluster.entries('leaf-1')['ca.crt']).map(({ subject }) => subject)).toEqual([
      'CN=Company',
      'CN=Other',
    ]);
    const stray = foreignCA('Stray', 'Ed25519', { parent: other });
    const refused = cluster.importCA('mixed', { ...source, 'tls.crt': source['tls.crt'] + stray.pem });
    expect(await refusalOf(refused)).toContain('"CN=Stray" is not in the chain');
  });
});

describe('the annotation trust', () => {
  it('gives ca.crt and no key, and follows a rotation and its end', async () => {
    const sidecar = await startSidecar(cluster, pod({ trust: 'root' }));
    expect(sidecar.list('root')).toEqual(['ca.crt']);
    expect(sidecar.pod.spec.volumes.flatMap(({ secret }) => secret?.items ?? [])).toEqual([
      { key: 'ca.crt', path: 'ca.crt' },
    ]);
    for (const [changes, count] of [
      [{ revision: 2 }, 2],
      [{ oldestRevision: 2 }, 1],
    ]) {
      await cluster.change('root', changes);
      sidecar.sync();
      await eventually(() => expect(certificatesIn(sidecar.read('root/ca.crt'))).toHaveLength(count));
    }
  });

  it('across namespaces needs get on the CA, and its fixed copy accepts the leaves of later roots', async () => {
    const elsewhere = pod({ trust: 'default/root' }, {}, { namespace: 'shop' });
    expect(await refusalOf(cluster.send(elsewhere))).toContain('may not get QuantumCertificate "root"');
    cluster.grant('system:serviceaccount:shop:default', 'get', 'QuantumCertificate', 'default', 'root');
    const first = await newLeaf();
    await cluster.rotate('root');
    const sidecar = await startSidecar(cluster, elsewhere);
    expect(sidecar.read('root/ca.crt')).toEqual(cluster.entries('root')['ca.crt']);
    expect(JSON.stringify(planOf(sidecar.pod))).not.toContain('PRIVATE');

    await cluster.rotate('root');
    expect(await handshake(await newLeaf(), { ...first, 'ca.crt': sidecar.read('root/ca.crt') })).toBe('ok');
    cluster.remove('Secret', 'root');
    expect(await refusalOf(cluster.send(elsewhere))).toContain('is missing or does not hold its certificate');
  });
});
