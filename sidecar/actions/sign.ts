import { publicKeyFiles } from '../public-key-files.ts';
import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'sign'> = {
  async run(step, context) {
    await context.checkPrivateKey(step.secret);
    await context.keepInSync(step, () => publicKeyFiles(step, context.secret));
  },
};
