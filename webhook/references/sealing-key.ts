/*
 * Opens a sealed secret's values with its sealing key. That needs no permission on the key: a value opens only for the
 * namespace and name that it was sealed for. Callers decide who may have the result.
 */
import {
  DATA_FIELD,
  readSealedSpec,
  scopeOf,
  sealingKeyName,
  type SealedSpec,
} from '../../shared/api/sealed-secret.ts';
import type { Dependency, Resource } from '../../shared/api/status.ts';
import type { PrivateKey } from '../../shared/crypto/key.ts';
import { recipientOf } from '../../shared/crypto/recipient.ts';
import { openSealedValues, recipientsOfSealed, resemblesRecipient } from '../../shared/crypto/sealed-value.ts';
import { readPrivateKey, readPublicKey } from '../../shared/formats/pem.ts';
import { nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { Blocked, INVALID_SPEC, isBlocked, refusal } from '../admission/findings.ts';
import type { WipeList } from '../admission/resource-context.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { requireEntry, type Entries } from '../secrets/ledger.ts';
import { lookUpRevisions, type SecretAhead } from './revisions.ts';

export const SEALING_KEY_FIELD = 'spec.privateKeyRef';

export interface OpeningServices {
  readonly cluster: Cluster;
  /** Takes the keys and the opened values. */
  readonly wipeList: WipeList;
  /** The sealing key's. */
  readonly secretAhead?: SecretAhead;
}

export interface OpenedData {
  readonly entries: Entries;
  /** The revisions of the key that the values need, the most recent first. */
  readonly dependsOn: Dependency[];
}

interface SealingRevision {
  readonly key: PrivateKey;
  readonly dependency: Dependency;
}

export function isSealingKey({ status }: Resource): boolean {
  return status?.role === 'sealing';
}

/** The revisions that the recipients name. Undefined if the key pair's Secret is gone, or is another's. */
async function readSealingRevisions(
  keyPair: Resource,
  recipients: readonly string[],
  { cluster, wipeList, secretAhead }: OpeningServices,
): Promise<SealingRevision[] | undefined> {
  const name = nameOf(keyPair);
  const { status } = keyPair;
  const found = status && (await lookUpRevisions({ name, status, resource: keyPair, secretAhead }, cluster, wipeList));
  if (found?.state !== 'found') return undefined;
  // A rollback changes which revision is current, and must not change the status of every sealed secret.
  const usable = [found.current, ...found.earlier()].sort(
    (left, right) => right.revision.number - left.revision.number,
  );

  const revisions: SealingRevision[] = [];
  let wanted = recipients;
  for (const { revision, entries } of usable) {
    if (wanted.length === 0) break;
    // There may be a hundred revisions, and a public key is much quicker to read than a private one.
    const known = recipientOf(await readPublicKey(requireEntry(entries, 'public_key')));
    if (!wanted.some((recipient) => resemblesRecipient(recipient, known))) continue;
    wanted = wanted.filter((recipient) => recipient !== known);
    const key = wipeList.addKey(await readPrivateKey(requireEntry(entries, 'private_key')));
    const dependency = { ...name, field: SEALING_KEY_FIELD, algorithm: key.algorithm.name, revisionID: revision.id };
    revisions.push({ key, dependency });
  }
  return revisions;
}

/** `keyPair` is the stored resource that the spec refers to, if there is one. An ordinary key pair counts as absent. */
export async function openSealedData(
  name: ObjectName,
  spec: Partial<SealedSpec>,
  keyPair: Resource | undefined,
  services: OpeningServices,
): Promise<OpenedData | Blocked> {
  const { privateKeyRef, encryptedData } = spec;
  if (!privateKeyRef || !encryptedData) return INVALID_SPEC;
  const recipients = recipientsOfSealed(encryptedData);
  const sealingKey = keyPair && isSealingKey(keyPair) ? keyPair : undefined;
  const revisions = sealingKey && (await readSealingRevisions(sealingKey, recipients, services));

  const keys = (revisions ?? []).map(({ key }) => key);
  const { opened, failures } = await openSealedValues(keys, scopeOf(name, spec), encryptedData);
  const entries = services.wipeList.addEntries(opened);
  if (revisions && failures.length === 0) return { entries, dependsOn: revisions.map(({ dependency }) => dependency) };

  const keyName = sealingKeyName(name, privateKeyRef);
  const it = `QuantumKEMKeyPair ${quote(keyName.name)} in namespace ${quote(keyName.namespace)}`;
  let lack = `waiting for ${it} to be created with sealing: true. Restore its Secret from a backup first.`;
  if (sealingKey) lack = `waiting for the Secret of ${it}. Restore it from a backup.`;
  if (revisions) lack = `${it} does not hold it. Restore its Secret from a backup that does, or seal again.`;
  const objects = [keyName];
  if (sealingKey) objects.push({ ...keyName, kind: 'Secret', name: sealingKey.status?.secretName ?? keyName.name });

  const unknown = failures.filter(({ cause }) => cause === 'unknown-key');
  const invalid = failures.filter(({ cause }) => cause !== 'unknown-key');
  return new Blocked({
    problems: invalid.map(({ message }) => ({ field: DATA_FIELD, message })),
    waits: unknown.map(({ message }) => ({ objects, reason: `${SEALING_KEY_FIELD}: ${message}; ${lack}` })),
  });
}

/** The values of a stored QuantumSealedSecret. */
export async function openSealedSecret(resource: Resource, services: OpeningServices): Promise<Entries | Blocked> {
  const name = nameOf(resource);
  const spec = readSealedSpec(resource);
  if (!spec) return refusal('spec', `of QuantumSealedSecret ${quote(name.name)} is not valid. Apply it again.`);
  const keyPair = await services.cluster.getResource(sealingKeyName(name, spec.privateKeyRef));
  const opened = await openSealedData(name, spec, keyPair, services);
  return isBlocked(opened) ? opened : opened.entries;
}
