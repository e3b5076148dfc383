import { describe, expect, it } from 'vitest';
import {
  afterwards,
  api,
  podManifest,
  qubessec,
  RELEASE,
  stopWebhook,
  SYSTEM_NAMESPACE,
  tryQubessec,
  waitForPod,
} from '../support/index.ts';
import { asUser } from './support.ts';

const resultsOf = (stdout) => JSON.parse(stdout).checks.map(({ result }) => result);

describe('check', () => {
  it('finds the installation healthy, and leaves nothing behind', async () => {
    const output = await qubessec(['check', '-o', 'json']);
    expect(resultsOf(output)).toEqual(Array(7).fill('ok'));
    expect(output).toMatch(/all 6 are on[^]*cluster-wide: the webhook may use Secrets in every namespace/);
    expect(await api.find('Secret', 'default', 'qubessec-check')).toBeUndefined();
  });

  it('gives no verdict of health to a user who may try nothing', async () => {
    const { code, stdout } = await tryQubessec(['check', '-o', 'json', ...(await asUser('stranger'))]);
    expect(resultsOf(stdout)).toEqual(['ok', 'ok', ...Array(5).fill('skipped')]);
    expect(code).toBe(1);
  });

  it('says why the webhook is down, without showing its secret path', async () => {
    const { webhooks } = await api.get('MutatingWebhookConfiguration', '', RELEASE);
    await stopWebhook();
    const { code, stdout, stderr } = await tryQubessec(['check']);

    expect(code).toBe(1);
    expect(stdout).toMatch(/Replicas +failed +The webhook has no Pod.*\nAdmission +failed/);
    expect(stdout + stderr).not.toContain(webhooks[0].clientConfig.service.path.split('/').at(-1));

    const { spec } = await api.get('Service', SYSTEM_NAMESPACE, RELEASE);
    const container = { command: ['sh', '-c', 'echo no certificate > /dev/termination-log; exit 1'] };
    afterwards(() => api.remove('Pod', SYSTEM_NAMESPACE, 'crashing', { gracePeriodSeconds: 0 }));
    await api.create(
      podManifest(SYSTEM_NAMESPACE, 'crashing', { labels: spec.selector, container, spec: { restartPolicy: 'Never' } }),
    );
    await waitForPod(SYSTEM_NAMESPACE, 'crashing', ({ status }) => status.phase === 'Failed');
    expect((await tryQubessec(['check'])).stdout).toMatch(
      /Replicas +failed +0 of 1 ready.*crashing: Error: no certificate/,
    );
  });
});
