import { expect } from 'vitest';
import { plainSecret } from '../../support/memory-cluster.ts';
import { refusalOf } from '../../support/resources.ts';
import { api } from '../support/index.ts';

export const DRY_RUN = { query: { dryRun: 'All' } };
/** An owner that does not exist, for which the garbage collector deletes an object. */
export const DEAD_OWNER = { ownerReferences: [{ apiVersion: 'v1', kind: 'Pod', name: 'gone', uid: 'gone' }] };

export async function expectRefused(request, cause) {
  expect(await refusalOf(request)).toMatch(cause);
}

/** Refused by RBAC, before any admission. */
export const expectForbidden = (request) => expectRefused(request, /is forbidden: User ".*" cannot /);

/** A Secret with the annotation by which the API server knows it as ours. */
export function markedSecret(namespace, name, fields = {}, metadata = {}) {
  const secret = plainSecret(name, { key: 'value' }, namespace);
  const annotations = { 'qubessec.io/owner': `QuantumSealedSecret/${name}`, ...metadata.annotations };
  return { ...secret, ...fields, metadata: { ...secret.metadata, ...metadata, annotations } };
}

/** A token of a Pod's service account that is bound to that Pod, as the kubelet gets one. */
export async function tokenOf({ metadata: { namespace, name, uid }, spec }, audiences) {
  const path = `/api/v1/namespaces/${namespace}/serviceaccounts/${spec.serviceAccountName}/token`;
  const boundObjectRef = { apiVersion: 'v1', kind: 'Pod', name, uid };
  return (await api.send('POST', path, { spec: { audiences, boundObjectRef } })).status.token;
}
