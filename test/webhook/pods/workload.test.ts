import { expect, it } from 'vitest';
import { ApiError } from '../../../shared/kubernetes/api-client.ts';
import { describeWarning } from '../../../shared/problems.ts';
import { WORKLOAD_KINDS, admitWorkload } from '../../../webhook/pods/workload.ts';
import { clusterWithKeys, pod, prefixed } from '../../support/pods.ts';

const cluster = await clusterWithKeys();

function review(kind, annotations, { metadata, services } = {}) {
  const { spec, metadata: own } = pod(annotations);
  const template = { metadata: { annotations: own.annotations }, spec };
  const workload = {
    kind,
    metadata: { name: 'app', namespace: 'default', ...metadata },
    spec: kind === 'CronJob' ? { jobTemplate: { spec: { template } } } : { template },
  };
  return admitWorkload(cluster.request(workload), { ...cluster.services, ...services });
}

it.each(WORKLOAD_KINDS)("gives a %s its Pods' problems as warnings, and leaves it unchanged", async (kind) => {
  expect(await review(kind, { encapsulate: 'ledger' })).toEqual({ problems: [], warnings: [] });
  expect(await review(kind, { encapsulate: 'nothing' })).toEqual({
    problems: [],
    warnings: [expect.stringMatching(/will be refused: spec\..*template\.metadata\.annotations.*does not exist/)],
  });
});

it('says where annotations belong when they are on the workload itself', async () => {
  const { warnings } = await review('Deployment', {}, { metadata: { annotations: prefixed({ sign: 'signer' }) } });
  expect(warnings.map(describeWarning)).toEqual([
    expect.stringContaining('Move them to spec.template.metadata.annotations'),
  ]);
});

it('lets a workload pass when the API cannot be asked', async () => {
  const failing = { ...cluster.cluster, getResource: () => Promise.reject(new ApiError(0, 'No answer.')) };
  expect(await review('Job', { sign: 'nobody' }, { services: { cluster: failing } })).toEqual({
    problems: [],
    warnings: [expect.stringContaining('were not checked. No answer.')],
  });
});
