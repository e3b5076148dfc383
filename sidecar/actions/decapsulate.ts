import { decapsulatedFiles } from '../derived-files.ts';
import { withPrivateKeys } from '../key-ring.ts';
import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'decapsulate'> = {
  async run(step, context) {
    const { secret, ciphertext, peers } = step;
    await context.writeOnce(step, async () => {
      if (ciphertext)
        return withPrivateKeys(context.secret(secret), (ring) => decapsulatedFiles(step, ciphertext, ring));
      await context.checkPrivateKey(secret);
      return {};
    });
    if (peers) await context.addPeers(step, peers);
  },
};
