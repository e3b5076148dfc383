import { KIND_NAMES, type ResourceKind } from '../../shared/api/group.ts';
import { everyRevisionOf } from '../../shared/api/secret-keys.ts';
import { isReady, type Resource, type Status } from '../../shared/api/status.ts';
import { fromText } from '../../shared/bytes.ts';
import { digestOf } from '../../shared/crypto/fingerprint.ts';
import { readPublicKey } from '../../shared/formats/pem.ts';
import type { KeyRequest } from '../../shared/pod/parse-annotations.ts';
import type { Ciphertext, Reference } from '../../shared/pod/plan.ts';
import { quote } from '../../shared/problems.ts';
import { bindCommand, describeDenial, describeLack } from '../admission/rbac-hints.ts';
import type { Access } from '../cluster/cluster.ts';
import type { Review } from './context.ts';

export type ReadyResource = Resource & { status: Status };

function hasResult(resource: Resource | undefined): resource is ReadyResource {
  return isReady(resource?.status);
}

export function describeResource(kind: ResourceKind, { namespace, name }: Reference): string {
  return `${kind} ${quote(name)} in namespace ${quote(namespace)}`;
}

/** The resource that an annotation names. Undefined, with a problem reported, if the Pod cannot have it now. */
export async function lookUp(
  kind: ResourceKind,
  reference: Reference,
  field: string,
  { namespace, account, services, problems }: Review,
): Promise<ReadyResource | undefined> {
  const name = { kind, ...reference };
  if (reference.namespace !== namespace) {
    // Asked before the resource is looked for, so that the refusal is the same whether or not it exists.
    const access = { verb: 'get', ...name };
    if (!(await services.cluster.allows(account, access))) {
      problems.push({ field, message: describeDenial(account, access) });
      return undefined;
    }
  }

  const known = services.cache.resource(name);
  if (hasResult(known)) return known;
  // The cache lags, and a Pod may come in the same `kubectl apply` as its key pair.
  const stored = await services.cluster.getResource(name);
  const status = stored?.status;
  if (hasResult(stored)) return stored;

  const list = `kubectl -n ${reference.namespace} get ${KIND_NAMES[kind].shortName}`;
  const why = stored
    ? `is ${status?.status ?? 'not ready'}. Create the Pod once it is ready. ${status?.error ?? ''}`.trim()
    : `does not exist. Create it first, or pick one from: ${list}`;
  problems.push({ field, message: `${describeResource(kind, reference)} ${why}`, missing: true });
  return undefined;
}

/** The public keys, as PEM, of a key pair's other revisions. Only its Secret knows them, so this calls the API. */
export async function keptPublicKeys({ metadata, status }: ReadyResource, { services }: Review): Promise<string[]> {
  if (!status.secretName) return [];
  const data = (await services.cluster.getSecret(metadata.namespace ?? '', status.secretName))?.data ?? {};
  return everyRevisionOf('public_key', Object.keys(data))
    .map((entry) => Buffer.from(data[entry] ?? '', 'base64').toString())
    .filter((pem) => pem !== status.publicKey && pem.startsWith('-----BEGIN PUBLIC KEY-----'));
}

const KIND = 'QuantumEncapsulateSecret';

/** The cache hands out the same object until the key pair changes, so its PEM is parsed once, not once a Pod. */
const currentRecipients = new WeakMap<ReadyResource, string>();

async function recipientOf(pem: Uint8Array): Promise<string> {
  return digestOf((await readPublicKey(pem)).raw);
}

async function isCurrentRecipient(recipient: string, keyPair: ReadyResource): Promise<boolean> {
  const current = currentRecipients.get(keyPair) ?? (await recipientOf(fromText(keyPair.status.publicKey ?? '')));
  currentRecipients.set(keyPair, current);
  return current === recipient;
}

async function isKeptRecipient(recipient: string, keyPair: ReadyResource, review: Review): Promise<boolean> {
  const kept = await keptPublicKeys(keyPair, review);
  // A damaged revision is no reason to fail on a healthy one.
  const recipients = await Promise.allSettled(kept.map((pem) => recipientOf(fromText(pem))));
  return recipients.some((result) => result.status === 'fulfilled' && result.value === recipient);
}

/**
 * The ciphertext that an option names, with its algorithm, if a revision of the key pair can open it. With any other
 * key, decapsulation would give a wrong secret and no error.
 */
export async function findCiphertext(
  { field, value: reference }: { field: string; value: Reference },
  keyPair: ReadyResource | undefined,
  review: Review,
): Promise<{ ciphertext: Ciphertext; algorithm: string } | undefined> {
  const encapsulation = await lookUp(KIND, reference, field, review);
  if (!encapsulation || !keyPair) return undefined;
  const { ciphertext = '', recipient = '', algorithm = '', author = '', publisher } = encapsulation.status;
  if ((await isCurrentRecipient(recipient, keyPair)) || (await isKeptRecipient(recipient, keyPair, review))) {
    // A Pod that publishes binds its key to its identity, so the same key needs the same binding here.
    const boundTo = publisher && { userName: author, podUID: publisher.podUID };
    return { ciphertext: { value: ciphertext, recipient, publisher: boundTo }, algorithm };
  }

  const name = quote(keyPair.metadata.name);
  const why =
    algorithm === keyPair.status.algorithm
      ? `was made for the public key ${recipient.slice(0, 10)}, which is no kept revision of key pair ${name}`
      : `is ${algorithm}, but key pair ${name} is ${keyPair.status.algorithm ?? 'not'}`;
  const remedy = 'Name the key pair that it was made for, or encapsulate to this one.';
  review.problems.push({ field, message: `${describeResource(KIND, reference)} ${why}. ${remedy}` });
  return undefined;
}

/** Rights in one namespace, and the chart's ClusterRole that has them all. */
interface Need {
  readonly field: string;
  readonly role: string;
  readonly rights: readonly Access[];
}

function needsOf({ action, source, options: { publish, peers } }: KeyRequest, ownNamespace: string): Need[] {
  const rights = (namespace: string, ...verbs: string[]): Access[] => {
    return verbs.map((verb) => ({ verb, kind: KIND, namespace }));
  };
  if (action === 'encapsulate' && publish?.value) {
    // To publish is to create a resource that refers to the key pair. One in another namespace is checked anyway.
    const keyPair = source.namespace === ownNamespace ? [{ verb: 'get', kind: 'QuantumKEMKeyPair', ...source }] : [];
    const needed = [...rights(ownNamespace, 'create', 'get', 'update'), ...keyPair];
    return [{ field: publish.field, role: 'qubessec-publisher', rights: needed }];
  }
  if (!peers) return [];
  return peers.value.map((namespace) => {
    return { field: peers.field, role: 'qubessec-peer-reader', rights: rights(namespace, 'list', 'watch') };
  });
}

/** Checks that the service account may make the calls that `publish` and `peers` will make. */
export async function checkApiRights(key: KeyRequest, review: Review): Promise<void> {
  const { account, services } = review;
  const check = async ({ field, role, rights }: Need): Promise<void> => {
    const answers = await Promise.all(rights.map((access) => services.cluster.allows(account, access)));
    const lacking = rights[answers.indexOf(false)];
    if (!lacking) return;
    const grant = bindCommand(account, role, lacking.namespace);
    review.problems.push({ field, message: `${describeLack(account, lacking)}. To grant it: ${grant}` });
  };
  await Promise.all(needsOf(key, review.namespace).map(check));
}
