import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'identity'> = {
  async run(step, context) {
    const { identityRequest } = await import('../requests/identity.ts');
    await context.keepRefreshed(identityRequest(step));
  },
};
