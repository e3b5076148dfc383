import { describe, expect, it } from 'vitest';
import { ADMIN, MemoryCluster } from '../../support/memory-cluster.ts';
import { NAMESPACE, policy } from './objects.ts';

/** A cluster that held `given` before it got a policy. */
export async function governedCluster(spec, given = []) {
  const cluster = new MemoryCluster();
  cluster.grants.push({ username: `system:serviceaccount:${NAMESPACE}:default`, verb: 'get' });
  for (const object of [...given, policy(spec)]) await cluster.apply(object, ADMIN);
  cluster.writes.length = 0;
  return cluster;
}

/** Tests one rule in each mode, through both webhooks: `breaking` draws the `finding`, and `keeping` draws none. */
export function describeModes(subject, { rules, given, breaking, keeping, finding }) {
  const [rule] = Object.keys(rules);
  const message = `breaks ${rule} of QuantumPolicy "strict": ${finding}`;
  const inMode = (mode) => governedCluster({ ...rules, mode }, given);

  describe(`${rule}, for ${subject}`, () => {
    it.each([undefined, 'enforce'])('refuses and writes nothing when the mode is %s', async (mode) => {
      const cluster = await inMode(mode);
      await expect(cluster.apply(breaking)).rejects.toMatchObject({ problems: [{ message }] });
      expect(cluster.writes).toEqual([]);
    });

    it('admits with a warning and a record in mode warn', async () => {
      const { warnings, audit } = await (await inMode('warn')).apply(breaking);
      expect(warnings).toEqual([expect.stringContaining(message)]);
      expect(audit.policy).toContain(message);
    });

    it('admits with only a record in mode audit', async () => {
      const { warnings, audit } = await (await inMode('audit')).apply(breaking);
      expect(warnings).toEqual([]);
      expect(audit.policy).toContain(message);
    });

    it.each(['enforce', 'warn', 'audit'])('finds nothing in what keeps the rule in mode %s', async (mode) => {
      const { warnings, audit } = await (await inMode(mode)).apply(keeping);
      expect(warnings).toEqual([]);
      expect(audit).not.toHaveProperty('policy');
    });
  });
}
