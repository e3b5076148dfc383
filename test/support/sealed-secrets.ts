// Short ways to write sealing keys and sealed secrets.
import { sealValue } from '../../shared/crypto/sealed-value.ts';
import { readPublicKey } from '../../shared/formats/pem.ts';
import { resource } from './memory-cluster.ts';
import { keyPair } from './resources.ts';

export const sealingKey = (name, spec = {}, metadata = {}) => keyPair(name, { sealing: true, ...spec }, metadata);

/** Seals `values` for the current revision of a stored key pair. */
export async function sealedSecret(name, key, values, spec = {}, metadata = {}) {
  const privateKeyRef = { name: key.metadata.name, namespace: key.metadata.namespace };
  const object = resource('QuantumSealedSecret', name, { privateKeyRef, encryptedData: {}, ...spec }, metadata);
  const scope = { ...object.metadata, serviceAccounts: spec.serviceAccounts };
  const publicKey = await readPublicKey(Buffer.from(key.status.publicKey));
  for (const [entry, value] of Object.entries(values)) {
    object.spec.encryptedData[entry] = await sealValue(publicKey, scope, entry, Buffer.from(value));
  }
  return object;
}

export const withSpec = (object, changes) => ({ ...object, spec: { ...object.spec, ...changes } });

/** A Secret's data as text. */
export function valuesOf(secret) {
  const entries = Object.entries(secret.data ?? {});
  return Object.fromEntries(entries.map(([entry, value]) => [entry, Buffer.from(value, 'base64').toString()]));
}
