/* The data keys that a rotation changes, and the workloads and Pods that will get the new ones. */
import { PREFIX } from '../../shared/api/group.ts';
import type { Resource } from '../../shared/api/status.ts';
import { keyOf, nameOf, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { keptEntry } from '../../shared/api/secret-keys.ts';
import { opensData } from '../../webhook/secrets/states.ts';
import { secretOf } from './dependencies.ts';
import { describe, type Reader } from './reader.ts';
import { ciphertextOf, CONSUMER_KINDS, consumersIn, isFinished, secretsNamedBy, type Consumer } from './workloads.ts';

const MAX_USERS_NAMED = 10;

export interface ChangedDataKey extends ObjectName {
  /** Those that follow its current revision. One that names a revision is not affected. */
  readonly usedBy: readonly ObjectName[];
  /** How to go on using the key that it had. */
  readonly earlierKey: string;
}

/** A key pair is not one: it opens a ciphertext with whichever of its revisions that was made for. */
function isDataKey({ kind }: Resource): boolean {
  return opensData(kind) && kind !== 'QuantumKEMKeyPair';
}

function follows(consumer: Consumer, dataKey: Resource): boolean {
  const ciphertexts = consumer.keys.flatMap((key) => ciphertextOf(key) ?? []);
  const followed = [
    ...ciphertexts.filter(({ revision }) => revision === undefined),
    ...secretsNamedBy(consumer.object),
  ];
  const names = [nameOf(dataKey), secretOf(dataKey) ?? []].flat().map(keyOf);
  return followed.some((name) => names.includes(keyOf(name)));
}

function howToKeep({ kind, metadata, status }: Resource): string {
  return kind === 'QuantumEncapsulateSecret'
    ? `${PREFIX}ciphertext: ${metadata.name ?? ''}@${status?.revision ?? 1}`
    : `the Secret's keys ${keptEntry(status?.revisionID ?? 'ID', '*')}`;
}

/** `rotated` are the resources as they are before the rotation. An empty `namespace` means the whole cluster. */
export async function changedDataKeys(
  rotated: readonly Resource[],
  reader: Reader,
  namespace: string,
): Promise<ChangedDataKey[]> {
  const dataKeys = rotated.filter(isDataKey);
  if (dataKeys.length === 0) return [];
  const lists = await Promise.all(CONSUMER_KINDS.map((kind) => reader.list(kind, namespace)));
  const consumers = consumersIn(lists.flatMap((objects) => objects ?? [])).filter((each) => !isFinished(each));
  return dataKeys.map((dataKey) => ({
    ...nameOf(dataKey),
    usedBy: consumers.filter((consumer) => follows(consumer, dataKey)).map(({ name }) => name),
    earlierKey: howToKeep(dataKey),
  }));
}

export function describeChange({ usedBy, earlierKey, ...name }: ChangedDataKey, dryRun = false): string {
  const change = `The data key ${describe(name)} ${dryRun ? 'would change' : 'has changed'}.`;
  const remedy = `Data that is under the earlier key needs ${earlierKey}`;
  if (usedBy.length === 0) return `${change} ${remedy}`;
  const users = usedBy.slice(0, MAX_USERS_NAMED).map(describe);
  if (usedBy.length > users.length) users.push(`${usedBy.length - users.length} more`);
  return `${change} Running Pods keep the key that they have read and new Pods get the new one, in: ${users.join(', ')}. ${remedy}`;
}
