/* Bugs that the model must find. Each wraps what the product calls or is called by, so its code is not touched. */
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { mutate } from '../../../webhook/admit.ts';
import { readLedger, writeLedger } from '../../../webhook/secrets/ledger.ts';
import { retire } from '../../../webhook/secrets/revisions.ts';

const END_OF_TIME = new Date(8.64e15);

const withoutRevisionsBelow = (secret, number) => writeLedger(retire(readLedger(secret), number, END_OF_TIME));

/** The services, with some methods of the cache replaced. */
function withCache(services, replaced) {
  const get = (cache, name) => replaced[name] ?? cache[name].bind(cache);
  return { ...services, cache: new Proxy(services.cache, { get }) };
}

export const PLANTED = {
  'an upsert in place of a create': {
    breach: /is lost|the current key of Secret \w+ changed/,
    port: (port) => ({
      ...port,
      async createSecret(secret) {
        const { namespace, name } = nameOf(secret);
        const resourceVersion = (await port.getSecret(namespace, name))?.metadata.resourceVersion;
        if (resourceVersion === undefined) return port.createSecret(secret);
        return port.replaceSecret({ ...secret, metadata: { ...secret.metadata, resourceVersion } });
      },
    }),
  },

  'an owner reference that is set before the owner is stored': {
    breach: /is lost/,
    port: (port, request) => ({
      ...port,
      createSecret(secret) {
        const { apiVersion, kind, metadata, spec } = request.asked;
        if (spec.deletionPolicy !== 'Delete') return port.createSecret(secret);
        const ownerReferences = [{ apiVersion, kind, name: metadata.name, uid: 'not-yet-stored' }];
        return port.createSecret({ ...secret, metadata: { ...secret.metadata, ownerReferences } });
      },
    }),
  },

  'a skipped permission check': {
    breach: /without the right/,
    port: (port) => ({ ...port, allows: async () => true }),
  },
};

/** These show only in keys that have been rotated and used. */
export const PLANTED_FOR_LATER = {
  'a rotation that drops all but five earlier data keys': {
    breach: /is lost: its Secret lacks it/,
    port: (port) => ({
      ...port,
      replaceSecret(secret) {
        const { current } = readLedger(secret).ledger;
        return port.replaceSecret(withoutRevisionsBelow(secret, Number.parseInt(current) - 5));
      },
    }),
  },

  'a retirement before the commit': {
    breach: /is lost: its Secret lacks it|the current key of Secret \w+ changed/,
    port: (port, { asked }) => ({
      ...port,
      replaceSecret: (secret) => port.replaceSecret(withoutRevisionsBelow(secret, asked?.spec.oldestRevision)),
    }),
  },

  'a retirement that looks for no ciphertexts': {
    breach: /was retired unforced/,
    mutate: (request, services) => mutate(request, withCache(services, { resources: () => [] })),
  },

  'a retirement by whoever may read the Secret': {
    breach: /retired a revision of \w+ without the right/,
    port: (port) => ({ ...port, allows: (user, access) => port.allows(user, { ...access, verb: 'get' }) }),
  },

  'a kubectl replace that rolls back': {
    breach: /a manifest without revision changed the key/,
    mutate: (request, services) => mutate({ ...request, fieldManager: undefined }, services),
  },

  'a create that takes revision 1 by default': {
    breach: /a manifest without revision changed the key/,
    mutate({ object, ...request }, services) {
      const spec = request.oldObject ? object.spec : { revision: 1, ...object.spec };
      return mutate({ ...request, object: { ...object, spec } }, services);
    },
  },

  'a rollback with no warning': {
    breach: /rolled back in silence/,
    mutate: async (request, services) => ({ ...(await mutate(request, services)), warnings: [] }),
  },

  'a rollback that no policy judges': {
    breach: /rolled back against the policy/,
    mutate: (request, services) => mutate(request, withCache(services, { policies: () => [] })),
  },

  'a prune that looks only at key pairs': {
    breach: /prune deleted a key that a stored ciphertext needs/,
    isSeenByPrune: ({ metadata }) => metadata.name === 'pair' || metadata.name === 'rival',
  },

  'an encapsulation that trusts a copy of the Secret': {
    breach: /encapsulated to a key that is gone/,
    port: (port, { name }, world) => ({
      ...port,
      async getSecret(namespace, secretName) {
        const secret = await port.getSecret(namespace, secretName);
        if (secretName !== 'pair') return secret;
        world.copy = secret ?? world.copy;
        return name?.name === 'shared' ? world.copy : secret;
      },
    }),
  },
};
