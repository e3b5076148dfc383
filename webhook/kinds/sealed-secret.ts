/* QuantumSealedSecret. Its Secret has no revisions, so resources/sealed-secret.ts stores it. */
import { ALGORITHM_COLUMN, SECRET_COLUMN, STATUS_COLUMN, defineApi, excludes } from '../../shared/api/kind-api.ts';
import { SEALED_KIND, sealedSecretSchema, sealingKeyName } from '../../shared/api/sealed-secret.ts';
import { nameOf } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { INVALID_SPEC, isBlocked, refusal } from '../admission/findings.ts';
import { describeName } from '../references/resources.ts';
import { readSecretAhead } from '../references/revisions.ts';
import { SEALING_KEY_FIELD, isSealingKey, openSealedData } from '../references/sealing-key.ts';
import { defineKind } from './kind.ts';

const sealedSecretApi = defineApi({
  kind: SEALED_KIND,
  description: 'Encrypted values that are safe to commit. They become a Secret of the same name, or files in a Pod.',
  schema: sealedSecretSchema,
  rules: [excludes('serviceAccounts', 'secretTemplate')],
  columns: [STATUS_COLUMN, ALGORITHM_COLUMN, SECRET_COLUMN, { name: 'Key', jsonPath: '.spec.privateKeyRef.name' }],
  entries: { ENTRY: 'the opened value of each key of encryptedData' },
});

export const sealedSecret = defineKind({
  api: sealedSecretApi,
  publicWith: 'serviceAccounts',

  async resolve(spec, context) {
    if (!spec.privateKeyRef) return INVALID_SPEC;
    const { name, actor, wipeList } = context;
    const { cluster, cache } = context.services;
    const keyName = sealingKeyName(name, spec.privateKeyRef);
    const cached = cache.resource(keyName);
    const secretAhead = readSecretAhead(
      [keyName],
      context.services,
      () => cached !== undefined && isSealingKey(cached),
    );
    const keyPair = await cluster.getResource(keyName);
    const named = keyPair ?? (await cluster.getResource({ ...keyName, kind: 'QuantumSignatureKeyPair' }));
    // For a user who may not read it, any other key looks the same as none.
    if (named && !isSealingKey(named) && (await cluster.allows(actor, { verb: 'get', ...nameOf(named) }))) {
      const entries = (spec.encryptedData ?? []).map(([entry]) => entry);
      const remedy = `Create a QuantumKEMKeyPair with sealing: true, and seal ${quote(entries)} for that.`;
      return refusal(SEALING_KEY_FIELD, `${describeName(nameOf(named), context)} is not a sealing key. ${remedy}`);
    }
    const opened = await openSealedData(name, spec, keyPair, { cluster, wipeList, secretAhead });
    if (isBlocked(opened)) return opened;
    const { entries, dependsOn } = opened;
    return { facts: { algorithm: dependsOn[0]?.algorithm, dependsOn }, compute: () => entries };
  },

  checkUpdate(before, after) {
    const remedy = 'Delete this resource and create it again.';
    const problems = [];
    if (after.type !== undefined && after.type !== before.type) {
      problems.push({ field: 'spec.type', message: `cannot change from ${quote(before.type)}. ${remedy}` });
    }
    if ((after.serviceAccounts === undefined) !== (before.serviceAccounts === undefined)) {
      const change = before.serviceAccounts ? 'removed' : 'added';
      const message = `cannot be ${change}, because that decides whether there is a Secret. ${remedy}`;
      problems.push({ field: 'spec.serviceAccounts', message });
    }
    return problems;
  },
});
