import { describe, expect, it } from 'vitest';
import { dependantsOf } from '../../../cli/cluster/dependencies.ts';
import { manifest, runFolder } from '../../support/offline.ts';

const ref = (name) => ({ name });

/** The names of what `rotate --cascade` would go on to, from the first of some resources that are really admitted. */
async function cascade(objects, folder = runFolder()) {
  expect((await folder.run(objects)).code).toBe(0);
  const [root, ...rest] = objects.map(({ kind, metadata }) => folder.stored(kind, metadata.name));
  return dependantsOf(root, [...rest, root]).map(({ metadata }) => metadata.name);
}

describe('a cascade', () => {
  it('goes from a key pair to its derived keys, and passes over what was encapsulated elsewhere', async () => {
    const folder = runFolder();
    const pair = manifest('qkkp', 'pair');
    const sender = manifest('qes', 'sender', { publicKeyRef: ref('pair') });
    await folder.run([pair, sender]);
    const { ciphertext } = folder.stored(sender.kind, 'sender').status;
    const objects = [
      pair,
      manifest('qdk', 'key', { sharedSecretRef: ref('receiver') }),
      manifest('qds', 'receiver', { privateKeyRef: ref('pair'), ciphertextRef: ref('sender') }),
      sender,
      manifest('qes', 'recorded', { publicKeyRef: ref('pair'), ciphertext }),
      manifest('qds', 'outside', { privateKeyRef: ref('pair'), ciphertextRef: ref('recorded') }),
      manifest('qdk', 'outside-key', { sharedSecretRef: ref('outside') }),
    ];
    expect(await cascade(objects, folder)).toEqual(['sender', 'receiver', 'key']);
  });

  it('goes down a chain of certificates', async () => {
    const objects = [
      manifest('qc', 'root', { certType: 'ca' }),
      manifest('qc', 'leaf', { parentCARef: ref('middle') }),
      manifest('qc', 'middle', { certType: 'ca', parentCARef: ref('root') }),
      manifest('qc', 'unrelated'),
    ];
    expect(await cascade(objects)).toEqual(['middle', 'leaf']);
  });

  it('goes from a message to its signature and to the verdict on it', async () => {
    const messageRef = ref('message');
    const objects = [
      manifest('qrn', 'message'),
      manifest('qvs', 'verdict', { publicKeyRef: ref('signer'), messageRef, signatureRef: ref('signature') }),
      manifest('qsm', 'signature', { privateKeyRef: ref('signer'), messageRef }),
      manifest('qskp', 'signer'),
    ];
    expect(await cascade(objects)).toEqual(['signature', 'verdict']);
  });
});
