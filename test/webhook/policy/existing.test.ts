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

it('names first the certificates that will not renew, and counts those that it has no room for', async () => {
  const notAfter = '2031-01-01T00:00:00Z';
  const certificates = Array.from({ length: MAX_NAMED + 2 }, (_, index) => ({
    ...resource('QuantumCertificate', `web-${index}`, { durationDays: 365 }),
    status: { status: 'Success', algorithm: 'ML-DSA-65', notAfter },
  }));
  const spec = { minSecurityLevel: 3, maxCertificateDays: 90 };
  const warnings = await survey(spec, [weakPair('old'), ...certificates]);

  expect(warnings[1]).toBe(
    `QuantumCertificate shop/web-0 breaks maxCertificateDays, so it will not renew. It expires at ${notAfter}.`,
  );
  expect(warnings.at(-1)).toBe('2 more certificates will not renew.');
  expect((await survey({ ...spec, mode: 'warn' }, certificates)).join()).not.toContain('renew');
});
