import { fromText } from '../../shared/bytes.ts';
import { requireEntry } from '../secret.ts';
import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'trust'> = {
  run(step, context) {
    const secret = step.secret === undefined ? undefined : context.secret(step.secret);
    return context.keepInSync(step, () => ({
      'ca.crt': secret ? requireEntry(secret, secret.read(), 'ca.crt') : fromText(step.roots ?? ''),
    }));
  },
};
