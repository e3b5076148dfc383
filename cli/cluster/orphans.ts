/* The Secrets of ours whose resource is gone, and what in the cluster still needs each of them. */
import { LABEL, RESOURCE_KINDS } from '../../shared/api/group.ts';
import { isReady, type Resource } from '../../shared/api/status.ts';
import { fingerprintOfDigest } from '../../shared/crypto/fingerprint.ts';
import { keyOf, nameOf, type KubeObject, type ObjectName } from '../../shared/kubernetes/objects.ts';
import { ownerOf, readLedger, type Ledger } from '../../webhook/secrets/ledger.ts';
import { referenceIn } from '../manifests/order.ts';
import { dependenciesOf, secretOf, secretsReadBy } from './dependencies.ts';
import { mention } from './findings/wording.ts';
import type { Reader } from './reader.ts';
import { list, type Selection } from './requests.ts';
import { CONSUMER_KINDS, consumersIn, resourcesNamedBy, secretsNamedBy } from './workloads.ts';

/** The kinds that each reference can name. A resource that is not ready has them only in its spec. */
const REFERENCES = {
  publicKeyRef: ['QuantumKEMKeyPair', 'QuantumSignatureKeyPair'],
  privateKeyRef: ['QuantumKEMKeyPair', 'QuantumSignatureKeyPair'],
  ciphertextRef: ['QuantumEncapsulateSecret'],
  sharedSecretRef: ['QuantumEncapsulateSecret', 'QuantumDecapsulateSecret'],
  parentCARef: ['QuantumCertificate'],
};
const OUR_SECRETS: Selection = { labelSelector: LABEL.ownerKind, metadataOnly: true };
/** These name only Secrets of their own namespace. */
const OTHER_USER_KINDS = ['Ingress', 'ServiceAccount'];

/** A Secret of ours whose resource does not exist. */
export interface Orphan {
  /** Its metadata only. */
  readonly secret: KubeObject;
  readonly owner: ObjectName;
  /** Undefined if this version cannot read it. */
  readonly ledger: Ledger | undefined;
}

/** Our Secrets, by whether they have their resource. */
export async function findOrphans(
  reader: Reader,
  namespace: string,
): Promise<{ orphans: Orphan[]; owned: KubeObject[] }> {
  // Secrets come first. Listed after the resources, one that was made in between would seem to have none.
  const secrets = await list(reader.client, 'Secret', namespace, OUR_SECRETS);
  const byKind = await reader.resourcesByKind(namespace);
  const existing = new Set([...byKind.values()].flat().map((resource) => keyOf(nameOf(resource))));
  const orphans: Orphan[] = [];
  const owned: KubeObject[] = [];
  for (const secret of secrets) {
    const owner = ownerOf(secret);
    // A resource of a kind that was not listed, such as one of a later version, may well exist.
    if (!owner || !byKind.has(owner.kind)) continue;
    if (existing.has(keyOf(owner))) owned.push(secret);
    else orphans.push({ secret, owner, ledger: readLedger(secret)?.ledger });
  }
  return { orphans, owned };
}

function referencesOf(resource: Resource): ObjectName[] {
  if (isReady(resource.status)) return dependenciesOf(resource);
  return Object.entries(REFERENCES).flatMap(([field, kinds]) =>
    kinds.flatMap((kind) => referenceIn(resource, field, kind) ?? []),
  );
}

/** Who needs what: a Secret, the resource that it was made for, or a key pair's key wherever it is. */
export class Users {
  readonly #users = new Map<string, ObjectName>();

  add(user: ObjectName, used: readonly ObjectName[]): void {
    for (const name of used) if (!this.#users.has(keyOf(name))) this.#users.set(keyOf(name), user);
  }

  addResource(resource: Resource): void {
    const { status } = resource;
    const name = nameOf(resource);
    this.add(name, [
      ...(status?.waitingFor ?? []),
      ...referencesOf(resource),
      ...secretsReadBy(resource),
      ...[secretOf(resource) ?? []].flat(),
    ]);
    // A ciphertext for a key, or its public half registered under another name, needs the private half.
    const isPublicKey = resource.kind === 'QuantumKEMKeyPair' && status?.secretName === undefined;
    this.#addKey(name, isPublicKey ? status?.fingerprint : status?.recipient);
  }

  /** Each revision of a Secret that stays needs what it was made from, even if the current one does not. */
  addSecret(secret: KubeObject): void {
    for (const { facts } of readLedger(secret)?.ledger.revisions ?? []) {
      this.add(nameOf(secret), facts.dependsOn ?? []);
      this.#addKey(nameOf(secret), facts.recipient);
    }
  }

  /** One of those that need it, as a message names it. */
  of({ secret, owner, ledger }: Orphan): string | undefined {
    const keys = owner.kind === 'QuantumKEMKeyPair' ? (ledger?.revisions ?? []) : [];
    const needed = [keyOf(nameOf(secret)), keyOf(owner), ...keys.map(({ fingerprint }) => fingerprint)];
    const [user] = needed.flatMap((key) => this.#users.get(key) ?? []);
    return user && mention(user, owner);
  }

  #addKey(user: ObjectName, recipient: string | undefined): void {
    if (recipient !== undefined) this.#users.set(fingerprintOfDigest(recipient), user);
  }
}

/** Looks in every namespace, since a reference can come from any. Where that is forbidden it looks in `namespace`. */
export async function findUsers(reader: Reader, namespace: string): Promise<Users> {
  const everywhere = async (kind: string, selection?: Selection): Promise<KubeObject[]> =>
    (await reader.list(kind, '', selection)) ??
    (namespace ? await reader.list(kind, namespace, selection) : undefined) ??
    [];
  const all = async (lists: Promise<KubeObject[] | undefined>[]): Promise<KubeObject[]> =>
    (await Promise.all(lists)).flatMap((objects) => objects ?? []);
  const [resources, workloads, others, secrets] = await Promise.all([
    all(RESOURCE_KINDS.map((kind) => everywhere(kind))),
    all(CONSUMER_KINDS.map((kind) => everywhere(kind))),
    all(OTHER_USER_KINDS.map((kind) => reader.list(kind, namespace))),
    everywhere('Secret', OUR_SECRETS),
  ]);

  const users = new Users();
  for (const resource of resources) users.addResource(resource as Resource);
  for (const consumer of consumersIn(workloads)) {
    users.add(consumer.name, [...resourcesNamedBy(consumer), ...secretsNamedBy(consumer.object)]);
  }
  for (const object of others) users.add(nameOf(object), secretsNamedBy(object));
  const existing = new Set(resources.map((resource) => keyOf(nameOf(resource))));
  for (const secret of secrets) {
    const owner = ownerOf(secret);
    const isInView = !namespace || secret.metadata.namespace === namespace;
    // Whether an orphan in view stays is for the caller to decide.
    if (!isInView || (owner && existing.has(keyOf(owner)))) users.addSecret(secret);
  }
  return users;
}
