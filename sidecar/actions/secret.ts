import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'secret'> = {
  async run(step, context) {
    const { sealedValuesRequest } = await import('../requests/sealed-values.ts');
    await context.keepRefreshed(sealedValuesRequest(step));
  },
};
