// What the QubeSec operator leaves in a cluster.
import { CONVERSIONS } from '../../../cli/migrate/conversions.ts';
import { KIND_NAMES } from '../../../shared/api/group.ts';
import { api, kubectl, waitFor } from '../support/index.ts';

const OPERATOR_KINDS = Object.keys(CONVERSIONS);
export const OPERATOR_TYPES = OPERATOR_KINDS.map((kind) => `${KIND_NAMES[kind].plural}.qubesec.io`);

/** Stands for the operator's definitions. They have no short names, which would shadow ours in other tests. */
export async function defineOperatorKinds() {
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
  const versions = [{ name: 'v1', served: true, storage: true, schema }];
  for (const [index, kind] of OPERATOR_KINDS.entries()) {
    const spec = {
      group: 'qubesec.io',
      scope: 'Namespaced',
      names: { kind, plural: KIND_NAMES[kind].plural },
      versions,
    };
    await api.apply({ kind: 'CustomResourceDefinition', metadata: { name: OPERATOR_TYPES[index] }, spec });
  }
  await kubectl(['wait', '--for=condition=Established', 'crd', ...OPERATOR_TYPES]);
}

export const removeOperatorKinds = () => kubectl(['delete', 'crd', '--ignore-not-found', ...OPERATOR_TYPES]);

/** Creates the objects as the operator left them: each Secret owned by a resource that exists. */
export async function recreate(exported, namespace) {
  const uids = new Map();
  for (const object of exported.toSorted((a, b) => (a.kind === 'Secret') - (b.kind === 'Secret'))) {
    const { name, uid, ownerReferences } = object.metadata;
    const owners = ownerReferences?.map((owner) => ({ ...owner, uid: uids.get(owner.uid) }));
    const created = await waitFor(`the definition of ${object.kind}`, () =>
      api.create({ ...object, metadata: { namespace, name, ownerReferences: owners } }),
    );
    uids.set(uid, created.metadata.uid);
  }
}
