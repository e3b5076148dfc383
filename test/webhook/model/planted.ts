/* Bugs that the model must find. Each wraps the cluster port, so the product's code is not touched. */
import { nameOf } from '../../../shared/kubernetes/objects.ts';

export const PLANTED = {
  'an upsert in place of a create': {
    breach: /is lost|the current key of Secret \w+ changed/,
    plant: (port) => ({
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
    plant: (port, request) => ({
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
    plant: (port) => ({ ...port, allows: async () => true }),
  },
};
