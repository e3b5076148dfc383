import { serviceAccount } from '../../shared/kubernetes/objects.ts';
import { encapsulatedFiles } from '../derived-files.ts';
import type { StepRunner } from './runner.ts';

export const runner: StepRunner<'encapsulate'> = {
  async run(step, context) {
    const { plan, pod } = context;
    const self = { userName: serviceAccount(plan.namespace, plan.serviceAccount).username, podUID: pod.uid };
    await context.writeOnce(step, () => encapsulatedFiles(step, self));
    if (step.publish) await context.publish(step);
  },
};
