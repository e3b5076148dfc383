import { expect, it } from 'vitest';
import { MAX_NAMED, checkExistingResources } from '../../../webhook/policy-admission.ts';
import { readPolicy } from '../../../webhook/policy/policy.ts';
import { cacheOf, kemPair, namespace, policy, resource } from './objects.ts';

const stored = (object, algorithm) => ({ ...object, status: { status: 'Success', algorithm } });
const weakPair = (name, where) => stored(kemPair('ML-KEM-512', name, where), 'ML-KEM-512');
const weakPairs = (count) => Array.from({ length: count }, (_, index) => weakPair(`pair-${index}`));

function survey(spec, objects, now = () => new Date(0)) {
  return checkExistingResources(readPolicy(policy(spec)), { cache: cacheOf(...objects), now });
}

it('names each resource with the rules that it breaks, by the algorithm that was picked for it', async () => {
  const picked = stored(resource('QuantumKEMKeyPair', 'picked', { useCase: 'iot-device' }), 'X-Wing');
  const strong = stored(kemPair('MLKEM1024-P384', 'strong'), 'MLKEM1024-P384');
  expect(await survey({ minSecurityLevel: 5, requireHybrid: true }, [weakPair('old'), picked, strong])).toEqual([
    '2 existing resources break this policy. Stored keys stay as they are. "qubessec status -A" lists the findings.',
    'QuantumKEMKeyPair shop/old breaks minSecurityLevel, requireHybrid.',
    'QuantumKEMKeyPair shop/picked breaks minSecurityLevel.',
  ]);
});

it('looks only at the namespaces that the policy covers', async () => {
  const spec = { minSecurityLevel: 3, namespaceSelector: { matchLabels: { tier: 'production' } } };
  const objects = [namespace('bank', { tier: 'production' }), weakPair('a', 'bank'), weakPair('b', 'shop')];
  expect(await survey(spec, objects)).toEqual([
    expect.stringContaining('1 existing resource breaks'),
    expect.stringContaining('bank/a'),
  ]);
});

it('counts them all and names a few', async () => {
  const [summary, ...named] = await survey({ minSecurityLevel: 3 }, weakPairs(250));
  expect(summary).toContain('250 existing resources');
  expect(named).toHaveLength(MAX_NAMED);
});

it('stops when its time is up, and says how far it got', async () => {
  let milliseconds = 0;
  const slowClock = () => new Date((milliseconds += 100));
  expect(await survey({ minSecurityLevel: 1 }, weakPairs(50), slowClock)).toEqual([
    'There was time to check only 10 of 50 existing resources.',
  ]);
});
