// Release 0.1.0 refuses a ledger of version 2. These are states that it would misread, in an upgrade or after a downgrade.
import { beforeEach, describe, expect, it } from 'vitest';
import { ANNOTATION } from '../../../shared/api/group.ts';
import { mutate } from '../../../webhook/admit.ts';
import { CertificateCluster } from '../../support/certificates.ts';
import { ADMIN } from '../../support/memory-cluster.ts';
import { keyPair, ledgerOf } from '../../support/resources.ts';

const KIND = 'QuantumKEMKeyPair';
let cluster;
const versionOf = (name) => ledgerOf(cluster.get('Secret', name)).version;

beforeEach(() => {
  cluster = new CertificateCluster();
});

describe('a rotated key whose spec has no revision, which 0.1.0 would roll back at the next touch', () => {
  const replace = () => cluster.apply(keyPair('ledger'), ADMIN, { fieldManager: 'kubectl-replace' });

  beforeEach(async () => {
    await cluster.apply(keyPair('ledger'));
    await cluster.apply(keyPair('ledger', { revision: 2 }));
  });

  it('has version 2 from a replace until the spec names the revision again', async () => {
    expect(versionOf('ledger')).toBe(1);
    await replace();
    expect(versionOf('ledger')).toBe(2);
    const { object } = await cluster.apply(keyPair('ledger', { revision: 2 }));
    expect([versionOf('ledger'), object.status.revision]).toEqual([1, 2]);
    expect(cluster.get(KIND, 'ledger').metadata.annotations).not.toHaveProperty([ANNOTATION.unsettled]);
  });

  it('has version 2 when the resource is created anew', async () => {
    cluster.remove(KIND, 'ledger');
    await cluster.apply(keyPair('ledger'));
    expect(versionOf('ledger')).toBe(2);
  });

  it('keeps version 2 if the change that names the revision is not stored', async () => {
    await replace();
    await mutate(cluster.request(keyPair('ledger', { revision: 2 })), cluster.services);
    expect(versionOf('ledger')).toBe(2);
  });

  it('has version 1 if removing the field rolled it back', async () => {
    await cluster.apply(keyPair('ledger'));
    expect(versionOf('ledger')).toBe(1);
  });
});

describe('a CA with several roots in ca.crt, which 0.1.0 would take for one chain', () => {
  it('has version 2 until the overlap ends, and its leaves keep version 1', async () => {
    const versions = () => ['root', 'issuing', 'leaf'].map(versionOf);
    await cluster.ca('root');
    await cluster.leaf('issuing', 'root', { certType: 'ca', subjectAltNames: undefined });
    await cluster.leaf('leaf', 'issuing');
    expect(versions()).toEqual([1, 1, 1]);

    await cluster.rotate('root');
    for (const name of ['issuing', 'leaf']) await cluster.renew(name);
    expect(cluster.prints('leaf', 'ca.crt')).toHaveLength(2);
    expect(versions()).toEqual([2, 2, 1]);

    await cluster.change('root', { oldestRevision: 2 });
    await cluster.renew('issuing');
    expect(versions()).toEqual([1, 1, 1]);
  });
});
