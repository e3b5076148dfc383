import { beforeEach, describe, expect, it, vi } from 'vitest';
import { withSecretsOnlyIn } from '../../../webhook/cluster/secret-namespaces.ts';
import { readSettings } from '../../../webhook/settings.ts';
import { ADMIN, MemoryCluster } from '../../support/memory-cluster.ts';
import { encapsulation, keyPair, refusalOf } from '../../support/resources.ts';

const ELSEWHERE = { namespace: 'shop' };
const ledger = { name: 'ledger', namespace: 'default' };

describe('with Secrets in some namespaces only', () => {
  let cluster;
  beforeEach(async () => {
    cluster = new MemoryCluster();
    const { secretNamespaces } = readSettings({ QUBESSEC_SECRET_NAMESPACES: 'payments,default' });
    cluster.services.cluster = withSecretsOnlyIn(secretNamespaces, cluster.cluster);
    await cluster.apply(keyPair('ledger'));
  });

  it.each([
    ['a resource', keyPair('mine', {}, ELSEWHERE), {}],
    ['a dry run', keyPair('mine', {}, ELSEWHERE), { dryRun: true }],
    ['a resource that would wait', encapsulation('mine', 'absent', {}, ELSEWHERE), {}],
  ])('%s that needs a Secret elsewhere is refused, and the API is not asked for it', async (_, object, options) => {
    const calls = ['getSecret', 'createSecret'].map((name) => vi.spyOn(cluster.cluster, name));
    const refusal = await refusalOf(cluster.apply(object, ADMIN, options));
    expect(refusal).toMatch(/without permission to use Secrets in namespace "shop"\. .* Helm value "namespaces"/);
    expect(refusal).not.toContain('payments');
    expect(calls.flatMap(({ mock }) => mock.calls)).toEqual([]);
  });

  it('a resource that needs no Secret works anywhere', async () => {
    const recorded = encapsulation('mine', ledger, { ciphertext: 'ab'.repeat(1088) }, ELSEWHERE);
    expect((await cluster.apply(recorded)).object.status.status).toBe('Success');
  });
});
