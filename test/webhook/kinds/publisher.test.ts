import { beforeEach, describe, expect, it } from 'vitest';
import { LABEL } from '../../../shared/api/group.ts';
import { publicationName, publishedTo } from '../../../shared/api/publication.ts';
import { MemoryCluster } from '../../support/memory-cluster.ts';
import { encapsulation, keyPair, refusalOf } from '../../support/resources.ts';

const [UID, OTHER_UID] = ['11111111-2222-4333-8444-555555555555', '99999999-2222-4333-8444-555555555555'];
const ACCOUNT = 'system:serviceaccount:default:client';
const boundTo = (uid) => ({
  username: ACCOUNT,
  extra: { 'authentication.kubernetes.io/pod-uid': [uid], 'authentication.kubernetes.io/pod-name': ['client-0'] },
});
const ciphertext = 'ab'.repeat(1088);
const owned = { ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', name: 'client-0', uid: UID }] };
const published = (spec = {}, metadata = owned) =>
  encapsulation(publicationName(UID, 'ledger'), 'ledger', { ciphertext, ...spec }, metadata);

describe('a published ciphertext', () => {
  let cluster;
  beforeEach(async () => {
    cluster = new MemoryCluster();
    cluster.grant(ACCOUNT, 'get', 'QuantumKEMKeyPair', 'default');
    await cluster.apply(keyPair('ledger'));
  });

  it('names the Pod and the account that the API server authenticated', async () => {
    const { object } = await cluster.apply(published(), boundTo(UID));
    expect(object.status).toMatchObject({ author: ACCOUNT, publisher: { podName: 'client-0', podUID: UID } });
    expect(object.metadata.labels).toEqual({
      [LABEL.publishedTo]: publishedTo('default', 'ledger'),
      'velero.io/exclude-from-backup': 'true',
    });
  });

  it('can be made and replaced by that Pod alone', async () => {
    expect(await refusalOf(cluster.apply(published(), boundTo(OTHER_UID)))).toContain('is reserved for the Pod');
    await cluster.apply(published(), boundTo(UID));
    const replacement = published({ ciphertext: 'cd'.repeat(1088), revision: 2 });
    expect(await refusalOf(cluster.apply(replacement))).toContain('is reserved for the Pod');
    expect((await cluster.apply(replacement, boundTo(UID))).object.status.ciphertext).toBe('cd'.repeat(1088));
  });

  it('keeps its author whoever else edits it', async () => {
    await cluster.apply(published(), boundTo(UID));
    expect((await cluster.apply(published({ deletionPolicy: 'Delete' }))).object.status.author).toBe(ACCOUNT);
    expect((await cluster.apply(published({ deletionPolicy: 'Delete' }))).object.status.author).toBe(ACCOUNT);
  });

  it('must be owned by its Pod', async () => {
    expect(await refusalOf(cluster.apply(published({}, {}), boundTo(UID)))).toContain('metadata.ownerReferences');
  });

  it('cannot be given another owner, by which the garbage collector would take it early or never', async () => {
    await cluster.apply(published(), boundTo(UID));
    const [pod] = owned.ownerReferences;
    for (const ownerReferences of [
      [],
      [{ ...pod, name: 'gone' }],
      [{ ...pod, uid: OTHER_UID }],
      [pod, { ...pod, uid: OTHER_UID }],
    ]) {
      expect(await refusalOf(cluster.apply(published({}, { ownerReferences }), boundTo(OTHER_UID)))).toContain(
        'must name the Pod',
      );
    }
  });

  it('cannot be feigned with the label', async () => {
    const labels = { [LABEL.publishedTo]: publishedTo('default', 'ledger') };
    expect(
      (await cluster.apply(encapsulation('feigned', 'ledger', { ciphertext }, { labels }))).object.metadata.labels,
    ).toEqual({});
  });
});
