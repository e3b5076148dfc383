import { API_VERSION } from '../../../shared/api/group.ts';
import { findAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { MemoryCache } from '../../../webhook/cluster/cache.ts';
import { evaluatePolicies } from '../../../webhook/policy/evaluate.ts';

export const NAMESPACE = 'shop';

export function policy(spec, name = 'strict') {
  return { apiVersion: API_VERSION, kind: 'QuantumPolicy', metadata: { name }, spec };
}

export function resource(kind, name, spec, namespace = NAMESPACE) {
  return { apiVersion: API_VERSION, kind, metadata: { namespace, name }, spec };
}

export const kemPair = (algorithm, name = 'pair', namespace = NAMESPACE) =>
  resource('QuantumKEMKeyPair', name, { algorithm }, namespace);

export const signingPair = (algorithm, name = 'signer') => resource('QuantumSignatureKeyPair', name, { algorithm });

export const encapsulation = (publicKeyRef = { name: 'pair' }) =>
  resource('QuantumEncapsulateSecret', 'shared', { publicKeyRef });

export const derivedKey = (spec) =>
  resource('QuantumDerivedKey', 'derived', { sharedSecretRef: { name: 'shared' }, ...spec });

export const certificate = (spec, name = 'web') => resource('QuantumCertificate', name, spec);

/** `wants` are annotations without their prefix. */
export function pod(wants) {
  const annotations = Object.fromEntries(Object.entries(wants).map(([name, value]) => [`qubessec.io/${name}`, value]));
  const spec = { containers: [{ name: 'app', image: 'app' }] };
  return { apiVersion: 'v1', kind: 'Pod', metadata: { namespace: NAMESPACE, name: 'app', annotations }, spec };
}

export function namespace(name, labels) {
  return { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } };
}

export function cacheOf(...objects) {
  const cache = new MemoryCache();
  for (const object of objects) cache.put(object);
  return cache;
}

export function using(name) {
  return { algorithms: [{ field: 'spec.algorithm', algorithm: findAlgorithm(name) }] };
}

export async function passes(subject, spec) {
  return (await evaluatePolicies(subject, NAMESPACE, cacheOf(policy(spec)))).problems.length === 0;
}

/** Those of the algorithms that pass a policy. */
export async function passing(names, spec) {
  const verdicts = await Promise.all(names.map((name) => passes(using(name), spec)));
  return names.filter((_, index) => verdicts[index]);
}
