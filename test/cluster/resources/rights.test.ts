import { beforeEach, describe, expect, it } from 'vitest';
import { plainSecret } from '../../support/memory-cluster.ts';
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
import { api, bindRole, freshNamespace, isAllowed, secretData, tryRun, waitFor } from '../support/index.ts';

const alice = api.as('alice');
let vault, team, here;
const inVault = (name) => ({ name, namespace: vault });
const bare = { ciphertext: '00'.repeat(1088) };

/** Runs each command that a refusal suggests, as an administrator would. */
async function followAdvice(refusal) {
  const commands = refusal.match(/kubectl -n .*/g);
  for (const command of commands) expect(await tryRun('sh', ['-c', command])).toMatchObject({ code: 0 });
}

beforeEach(async () => {
  [vault, team] = await Promise.all([freshNamespace(), freshNamespace()]);
  here = { namespace: team };
  await bindRole(team, 'admin', 'alice');
  await api.create(keyPair('ledger', { outputSecretName: 'hidden-keys' }, { namespace: vault }));
  await api.create(encapsulation('orders', 'ledger', { outputSecretName: 'hidden-secret' }, { namespace: vault }));
});

it('does not take a Role whose resourceNames has only an empty name for one that covers every Secret', async () => {
  const metadata = { namespace: vault, name: 'almost' };
  const rules = [
    { apiGroups: [''], resources: ['secrets'], resourceNames: [''], verbs: ['get'] },
    { apiGroups: ['qubessec.io'], resources: ['*'], verbs: ['create', 'get'] },
  ];
  await api.create({ kind: 'Role', metadata, rules });
  const subjects = [{ kind: 'User', name: 'alice' }];
  await api.create({ kind: 'RoleBinding', metadata, roleRef: { kind: 'Role', name: 'almost' }, subjects });
  await waitFor('the grant', () => isAllowed('alice', { verb: 'get', resource: 'secrets', namespace: vault }));
  const refusal = await refusalOf(alice.create(derivedKey('stolen', 'orders', {}, { namespace: vault })));
  expect(refusal).toContain('may not get Secret "hidden-secret"');
});

describe("another namespace's private material", () => {
  it.each([
    ['its user', alice],
    ['a GitOps account that has every right', api],
  ])('is closed to a team, through %s, and does not even show that it exists', async (_who, client) => {
    const attempts = (key, shared) => [
      decapsulation('stolen', inVault(key), bare, here),
      derivedKey('stolen', inVault(shared), {}, here),
      signing('stolen', inVault(key), inVault(shared), {}, here),
    ];
    const refusals = async (...names) => {
      const texts = await Promise.all(attempts(...names).map((object) => refusalOf(client.create(object))));
      return texts.map((text) => text.replace(new RegExp(`${names.join('|')}|qubessec-[0-9a-f]{8}`, 'g'), 'NAME'));
    };
    const real = await refusals('ledger', 'orders');
    expect(real).toEqual(await refusals('absent', 'unmade'));
    expect(real.join()).toContain('may not get Secret');
    expect(real.join()).not.toContain('hidden');
    expect(await api.list('Secret', team)).toEqual([]);
  });

  it('opens with the commands that the refusals give', async () => {
    await bindRole(vault, 'qubessec-public-key-reader', `system:serviceaccount:${team}:default`);
    const request = decapsulation('receiver', inVault('ledger'), { ciphertextRef: inVault('orders') }, here);
    await followAdvice(await refusalOf(api.create(request)));
    await waitFor('the grant', () => api.create(request));
    expect((await secretData(team, 'receiver')).shared_secret).toEqual(
      (await secretData(vault, 'hidden-secret')).shared_secret,
    );
  });

  it("is not reached through a Pending resource, which completes with its author's rights", async () => {
    const request = decapsulation('patient', inVault('later'), bare, here);
    await followAdvice(await refusalOf(alice.create(request)));
    expect((await waitFor('the grant', () => alice.create(request))).status.status).toBe('Pending');

    await api.create(keyPair('later', { outputSecretName: 'hidden-later' }, { namespace: vault }));
    const status = await waitFor('the follow-up', async () => {
      const { status } = await alice.get('QuantumDecapsulateSecret', team, 'patient');
      return status.status !== 'Pending' && status;
    });
    expect(status).toMatchObject({
      status: 'Failed',
      author: 'alice',
      error: expect.stringContaining('may not get Secret'),
    });
    expect(JSON.stringify(status)).not.toContain('hidden');
    expect(await api.list('Secret', team)).toEqual([]);
  });

  it('signs and issues leaves under the verb use, and no more', async () => {
    await api.create(signingKey('release', {}, { namespace: vault }));
    await api.create(certificate('root', { certType: 'ca' }, { namespace: vault }));
    await alice.create(plainSecret('notes', { message: 'hello' }, team));
    const request = signing('signed', inVault('release'), 'notes', {}, here);
    await followAdvice(await refusalOf(alice.create(request)));

    expect((await waitFor('the grant', () => alice.create(request))).status.status).toBe('Success');
    const parentCARef = inVault('root');
    expect((await alice.create(certificate('leaf', { parentCARef }, here))).status.issuer).toBe('CN=root');
    expect(await refusalOf(alice.create(certificate('sub', { certType: 'ca', parentCARef }, here)))).toContain(
      'may not get Secret',
    );
    await expect(alice.get('Secret', vault, 'release')).rejects.toMatchObject({ status: 403 });
  });
});
