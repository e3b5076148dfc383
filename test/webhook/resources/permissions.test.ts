import { beforeEach, describe, expect, it } from 'vitest';
import { grantCommand } from '../../../webhook/admission/rbac-hints.ts';
import { touch } from '../../../webhook/follow-up/sync-secret.ts';
import { MemoryCluster, plainSecret } from '../../support/memory-cluster.ts';
import {
  certificate,
  decapsulation,
  derivedKey,
  encapsulation,
  keyPair,
  refusalOf,
  signing,
  signingKey,
} from '../../support/resources.ts';

const ALICE = { username: 'alice' };
const TENANT = 'system:serviceaccount:default:default';
const VAULT = { namespace: 'vault' };
const inVault = (name) => ({ name, ...VAULT });
const bare = { ciphertext: '00'.repeat(1088) };

let cluster;
const grantBoth = (...permission) => ['alice', TENANT].forEach((username) => cluster.grant(username, ...permission));
const stateOf = async (...request) => (await cluster.apply(...request)).object.status.status;

beforeEach(async () => {
  cluster = new MemoryCluster();
  await cluster.apply(keyPair('ledger', { outputSecretName: 'hidden-name' }, VAULT));
});

describe('a private key in another namespace', () => {
  it.each([
    ['group', 'qubessec.io:namespace:default'],
    ['default service account', TENANT],
  ])("needs the permission of the requester and that of the referring namespace's %s", async (_, subject) => {
    const request = decapsulation('receiver', inVault('ledger'), bare);
    cluster.grant('qubessec.io:namespace:another', 'get', 'Secret', 'vault');
    const refusal = await refusalOf(cluster.apply(request));
    expect(refusal).toContain('group "qubessec.io:namespace:default" may not get Secret');
    expect(refusal).toMatch(/create rolebinding .* --group=qubessec.io:namespace:default$/);
    expect(refusal).not.toContain('serviceaccount');
    cluster.grant(subject, 'get', 'Secret', 'vault', 'hidden-name');
    expect(await refusalOf(cluster.apply(request, ALICE))).toContain('"alice" may not get Secret');
    cluster.grant('alice', 'get', 'Secret', 'vault', 'hidden-name');
    expect(await stateOf(request, ALICE)).toBe('Success');
  });

  it.each([
    ['a user', ALICE],
    ['an account with every permission', undefined],
  ])('is refused to %s in the same words whether or not it exists', async (_who, user) => {
    const requests = [
      decapsulation('a', inVault('ledger'), bare),
      derivedKey('b', inVault('ledger')),
      signing('c', inVault('ledger'), inVault('hidden-name')),
    ];
    const refusals = () => Promise.all(requests.map((request) => refusalOf(cluster.apply(request, user))));
    const present = await refusals();
    cluster.remove('QuantumKEMKeyPair', 'ledger', 'vault');
    cluster.remove('Secret', 'hidden-name', 'vault');
    expect(await refusals()).toEqual(present);
  });

  it('has its Secret named in the refusal only to those who may read the resource', async () => {
    grantBoth('get', 'QuantumKEMKeyPair', 'vault');
    expect(await refusalOf(cluster.apply(decapsulation('a', inVault('ledger'), bare), ALICE))).toContain(
      '--resource-name=hidden-name',
    );
  });

  it('is not reached through a Pending resource, whoever completes it', async () => {
    grantBoth('get', 'Secret', 'vault', 'later');
    expect(await stateOf(decapsulation('receiver', inVault('later'), bare), ALICE)).toBe('Pending');
    await cluster.apply(keyPair('later', { outputSecretName: 'not-granted' }, VAULT));
    const { status } = cluster.get('QuantumDecapsulateSecret', 'receiver');
    expect(status).toMatchObject({ status: 'Failed', author: 'alice' });
    expect(JSON.stringify(status)).not.toContain('not-granted');
    expect(cluster.get('Secret', 'receiver')).toBeUndefined();

    grantBoth('get', 'Secret', 'vault', 'not-granted');
    await touch({ kind: 'QuantumDecapsulateSecret', namespace: 'default', name: 'receiver' }, cluster.cluster);
    expect(cluster.get('QuantumDecapsulateSecret', 'receiver').status.status).toBe('Success');
  });

  it("is not reached by editing another's Pending resource", async () => {
    cluster.grant(TENANT, 'get', 'Secret', 'vault');
    await cluster.apply(decapsulation('receiver', inVault('later'), bare));
    const edited = decapsulation('receiver', inVault('later'), { ...bare, outputSecretName: 'hers' });
    expect(await refusalOf(cluster.apply(edited, ALICE))).toContain('"alice" may not get Secret');
  });
});

describe('the verb use', () => {
  beforeEach(async () => {
    await cluster.apply(signingKey('release', {}, VAULT));
    await cluster.apply(certificate('root', { certType: 'ca' }, VAULT));
    await cluster.apply(plainSecret('notes', { message: 'hello' }));
    cluster.grant('alice', 'get', 'Secret', 'default', 'notes');
    for (const kind of ['QuantumSignatureKeyPair', 'QuantumCertificate', 'QuantumKEMKeyPair'])
      grantBoth('use', kind, 'vault');
  });

  it('is enough to sign and to issue a leaf', async () => {
    expect(await stateOf(signing('signed', inVault('release'), 'notes'), ALICE)).toBe('Success');
    expect(await stateOf(certificate('leaf', { parentCARef: inVault('root') }), ALICE)).toBe('Success');
  });

  it('is not enough to issue a CA or to decapsulate', async () => {
    for (const request of [
      certificate('sub', { certType: 'ca', parentCARef: inVault('root') }),
      decapsulation('a', inVault('ledger'), bare),
    ]) {
      expect(await refusalOf(cluster.apply(request, ALICE))).toContain('"alice" may not get Secret');
    }
  });
});

describe('other permissions', () => {
  it('to a public key: get on the resource, for the requester alone', async () => {
    expect(await refusalOf(cluster.apply(encapsulation('sender', inVault('ledger')), ALICE))).toContain(
      'may not get QuantumKEMKeyPair',
    );
    cluster.grant('alice', 'get', 'QuantumKEMKeyPair', 'vault', 'ledger');
    const { object } = await cluster.apply(encapsulation('sender', inVault('ledger')), ALICE);
    expect(object.status.status).toBe('Success');
    expect(JSON.stringify(object)).not.toContain('hidden-name');
  });

  it("to import, to rotate or to take over another's Secret: get on it", async () => {
    await cluster.apply(keyPair('own'));
    const denied = 'may not get Secret "own"';
    for (const request of [
      keyPair('copy', { importFrom: { name: 'own' } }),
      keyPair('own', { revision: 2 }),
      keyPair('own', { deletionPolicy: 'Delete' }),
    ]) {
      expect(await refusalOf(cluster.apply(request, ALICE))).toContain(denied);
    }
    expect(await stateOf(keyPair('own', {}, { labels: { team: 'a' } }), ALICE)).toBe('Success');
    cluster.remove('QuantumKEMKeyPair', 'own');
    expect(await refusalOf(cluster.apply(keyPair('own'), ALICE))).toContain(denied);
  });

  it('to reconfigure a resource whose Secret is yet to be restored: get on it', async () => {
    await cluster.apply(keyPair('own'));
    cluster.remove('Secret', 'own');
    expect(await refusalOf(cluster.apply(keyPair('own', { deletionPolicy: 'Delete' }), ALICE))).toContain(
      'may not get Secret',
    );
  });

  it("of the default account do not come from a requester's groups", async () => {
    const posing = { username: TENANT, groups: ['system:masters'] };
    expect(await refusalOf(cluster.apply(decapsulation('a', inVault('ledger'), bare), posing))).toContain(
      'may not get Secret',
    );
  });

  it("keep a user's name as one word of the suggested command", () => {
    const command = grantCommand(
      { username: "a'; rm -rf $HOME" },
      { verb: 'get', kind: 'Secret', namespace: 'vault', name: 'x' },
    );
    expect(command).toMatch(/ --user='a'\\''; rm -rf \$HOME'$/);
  });
});
