import { CERTIFICATE_FILES } from '../../shared/pod/layout.ts';
import { requireEntry } from '../secret.ts';
import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'certificate'> = {
  run(step, context) {
    const secret = context.secret(step.secret);
    return context.keepInSync(step, () => {
      const data = secret.read();
      return Object.fromEntries(CERTIFICATE_FILES.map((name) => [name, requireEntry(secret, data, name)]));
    });
  },
};
