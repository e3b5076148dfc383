import { publicKeyFiles } from '../public-key-files.ts';
import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'verify'> = {
  run: (step, context) => context.keepInSync(step, () => publicKeyFiles(step, context.secret)),
};
