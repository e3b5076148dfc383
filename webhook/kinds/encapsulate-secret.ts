import { encapsulateSecretApi } from '../../shared/api/kinds/encapsulate-secret.ts';
import { toHex } from '../../shared/bytes.ts';
import { encapsulate } from '../../shared/crypto/kem.ts';
import { checkAlgorithm, describeKeyPair, findPublicKeys } from '../admission/inputs/keys.ts';
import { keyFor, recipientOf } from '../admission/inputs/recipient.ts';
import { entriesFrom, requireEntry } from '../secrets/entries.ts';
import { defineKind } from './kind.ts';
import { authenticatePublisher, checkPublicationOwner, publicationLabels } from './publisher.ts';
import { describeSharedSecret } from './shared-secret.ts';

export const encapsulateSecret = defineKind({
  api: encapsulateSecretApi,
  publicWith: 'ciphertext',

  async prepare({ publicKeyRef, algorithm, ciphertext, recipient }, context) {
    const publisher = authenticatePublisher(context);
    const ring = await findPublicKeys(context, 'kem', publicKeyRef);
    const revision = ring && (await keyFor(context, ring, { ciphertext, recipient }));
    if (!revision) return undefined;
    const { key, dependency } = revision;
    checkAlgorithm(context, algorithm, key.algorithm, describeKeyPair(revision));

    const facts = { algorithm: key.algorithm.name, recipient: recipientOf(key), dependsOn: [dependency] };
    if (ciphertext) return { facts, status: { ciphertext: toHex(ciphertext), publisher } };
    return {
      facts,
      operation: 'encapsulate',
      async make() {
        const made = await encapsulate(key);
        return entriesFrom({ shared_secret: made.sharedSecret, ciphertext: made.ciphertext });
      },
    };
  },

  describe: (entries) => ({ ...describeSharedSecret(entries), ciphertext: toHex(requireEntry(entries, 'ciphertext')) }),
  usage: ({ ciphertext }) => (ciphertext ? {} : { storedKey: { field: 'spec.publicKeyRef' } }),
  labels: publicationLabels,
  validate: checkPublicationOwner,
});
