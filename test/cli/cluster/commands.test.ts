import { describe, expect, it } from 'vitest';
import { parseTarget } from '../../../cli/cluster/commands.ts';
import { qubessec } from '../../support/command.ts';
import { scratchFolder } from '../../support/offline.ts';

describe('the command line', () => {
  it.each([['qkkp/a'], ['qkkp', 'a'], ['QuantumKEMKeyPair/a'], ['quantumkemkeypairs.qubessec.io/a']])(
    'names a key pair as %s',
    (...words) => {
      expect(parseTarget(...words)).toEqual({ kind: 'QuantumKEMKeyPair', name: 'a' });
    },
  );

  it.each([
    ['rotate ledger', 'KIND/NAME'],
    ['rotate qp/floor', 'not a kind of resource'],
    ['rotate qkkp/a b', 'KIND/NAME'],
    ['status -A -n shop', 'cannot be used with'],
    ['status -n ../x', 'lower-case letters'],
    ['prune --older-than 5', 'such as 30d'],
    ['prune old -A', 'one namespace'],
    ['prune --delete --force', 'name of each Secret'],
    ['retire qkkp/a', '--below'],
    ['retire qkkp/a --below 0', 'oldest revision to keep'],
  ])('"%s" is wrong usage, before any cluster is looked for', async (line, remedy) => {
    const result = await qubessec(line.split(' '), { env: { HOME: scratchFolder() } });
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(remedy) });
  });
});
