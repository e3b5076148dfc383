// Holds what is stored against what the API server promised, with node:crypto alone.
import { createHash, createPrivateKey, createPublicKey, decapsulate, hkdfSync } from 'node:crypto';
import { api } from '../support/index.ts';

const KINDS = [
  'QuantumKEMKeyPair',
  'QuantumEncapsulateSecret',
  'QuantumDecapsulateSecret',
  'QuantumDerivedKey',
  'QuantumRandomNumber',
];
/** The bytes of an ML-KEM SubjectPublicKeyInfo that come before the raw key. */
const SPKI_HEADER = 22;

const fingerprintOf = (bytes) => createHash('sha256').update(bytes).digest('hex').slice(0, 10);

/** What each role's Secret must hold, and the bytes that its fingerprint is of. `entry(role, name)` reads its bundle. */
const EXPECTATIONS = {
  pair(entry) {
    const publicKey = createPublicKey(createPrivateKey(entry('pair', 'private_key')));
    const raw = publicKey.export({ type: 'spki', format: 'der' }).subarray(SPKI_HEADER);
    return { holds: publicKey.equals(createPublicKey(entry('pair', 'public_key'))), result: raw };
  },
  sent(entry) {
    const result = decapsulate(createPrivateKey(entry('pair', 'private_key')), entry('sent', 'ciphertext'));
    return { holds: result.equals(entry('sent', 'shared_secret')), result };
  },
  received(entry) {
    const result = entry('sent', 'shared_secret');
    return { holds: result.equals(entry('received', 'shared_secret')), result };
  },
  derived(entry) {
    const result = Buffer.from(hkdfSync('sha256', entry('sent', 'shared_secret'), '', '', 32));
    return { holds: result.equals(entry('derived', 'key')), result };
  },
  random: (entry) => ({ holds: entry('random', 'random').length === 32, result: entry('random', 'random') }),
};

async function listByKey(kinds, namespaces) {
  const lists = await Promise.all(kinds.flatMap((kind) => namespaces.map((namespace) => api.list(kind, namespace))));
  return new Map(lists.flat().map((object) => [`${object.metadata.namespace}/${object.metadata.name}`, object]));
}

function faultOf(key, promised, resources, secrets) {
  const [resource, secret] = [resources.get(key), secrets.get(key)];
  if (!resource) return 'is gone';
  const { metadata, spec, status } = resource;
  if (status.status !== 'Success') return `is ${status.status}: ${status.error}`;
  if (!secret) return 'has no Secret';
  if (metadata.annotations['qubessec.io/unsettled'] !== undefined) return 'is unsettled';
  if (promised.status.fingerprint && promised.status.fingerprint !== status.fingerprint)
    return 'has another key than it was given';

  const owners = (secret.metadata.ownerReferences ?? []).map(({ uid }) => uid).join();
  if (owners !== (spec.deletionPolicy === 'Delete' ? metadata.uid : ''))
    return `has a Secret whose owners are "${owners}"`;

  const [role, number] = metadata.name.split('-');
  const entry = (of, name) => Buffer.from(secrets.get(`${metadata.namespace}/${of}-${number}`).data[name], 'base64');
  const { holds, result } = EXPECTATIONS[role](entry);
  if (!holds) return 'has a Secret with the wrong bytes';
  return fingerprintOf(result) === status.fingerprint
    ? undefined
    : 'has a status that names another key than its Secret holds';
}

/** One line for each accepted resource that breaks the promise, and for each Secret that no resource accounts for. */
export async function audit(accepted, namespaces) {
  const resources = await listByKey(KINDS, namespaces);
  const secrets = await listByKey(['Secret'], namespaces);
  const faults = [...accepted].map(([key, promised]) => [key, faultOf(key, promised, resources, secrets)]);
  const strays = [...secrets.keys()].filter((key) => !accepted.has(key)).map((key) => [key, 'is a Secret of nobody']);
  return [...faults, ...strays].filter(([, fault]) => fault).map((words) => words.join(' '));
}

/** Those of the resources with these keys that are still Pending. */
export async function stillPending(keys, namespaces) {
  const resources = await listByKey(KINDS, namespaces);
  return keys.filter((key) => resources.get(key).status.status === 'Pending');
}
