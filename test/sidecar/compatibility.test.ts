// test/fixtures/sidecar-v1 is frozen: a Pod as the first release injected it, its cluster, and the tmpfs that its sidecar
// left. Never refresh it. A change that cannot keep these tests needs a new version of the plan, and a new fixture.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { MemoryCluster } from '../support/memory-cluster.ts';
import { grantApi, planOf } from '../support/pods.ts';
import { Sandbox, eventually } from '../support/sidecar.ts';

const frozen = (name) => JSON.parse(readFileSync(new URL(`../fixtures/sidecar-v1/${name}.json`, import.meta.url)));
const [pod, tmpfs, objects] = ['pod', 'tmpfs', 'cluster'].map(frozen);
const publication = objects.find(({ status }) => status?.publisher);
const bytesAt = (path) => Buffer.from(tmpfs[path].base64, 'base64');

const cluster = new MemoryCluster();
for (const object of objects) cluster.store(object);
grantApi(cluster);

function sandbox() {
  const seen = { watches: 0 };
  const sidecar = new Sandbox(cluster, pod, () => ({
    call: async () => publication,
    async *fetch(path) {
      if (path.includes('watch=true')) seen.watches++;
      else yield JSON.stringify({ metadata: { resourceVersion: '1' }, items: [publication] });
    },
  }));
  return Object.assign(sidecar, { seen });
}

it("has today's webhook give a sidecar of the first release all that it relies on", async () => {
  const { object } = await cluster.send(pod, undefined, { dryRun: true });
  expect(planOf(object)).toMatchObject(planOf(pod));
  const [today, first] = [object, pod].map(({ spec }) => spec.initContainers[0]);
  expect(today.volumeMounts).toEqual(expect.arrayContaining(first.volumeMounts));
  expect(today.env).toEqual(expect.arrayContaining(first.env.filter(({ valueFrom }) => valueFrom)));
  expect(today.startupProbe.exec.command.slice(0, 2)).toEqual(first.startupProbe.exec.command.slice(0, 2));
  expect(object.spec.volumes).toMatchObject(pod.spec.volumes);
});

it("has today's sidecar reach the first release's keys from its plan", async () => {
  const sidecar = await sandbox().start();
  expect(sidecar.read('in/key')).toEqual(bytesAt('in/key'));
  expect(sidecar.read('server/peers/default/app/key')).toEqual(bytesAt('out/key'));
});

it("has today's sidecar resume from the first release's tmpfs and change nothing", async () => {
  const sidecar = sandbox();
  for (const [path, { link }] of Object.entries(tmpfs)) {
    const file = join(sidecar.keys, path);
    mkdirSync(dirname(file), { recursive: true });
    if (link) symlinkSync(link, file);
    else writeFileSync(file, bytesAt(path));
  }
  await sidecar.start();
  await eventually(() => expect(sidecar.seen.watches).toBeGreaterThan(0));
  for (const path in tmpfs) if (!tmpfs[path].link) expect(sidecar.read(path), path).toEqual(bytesAt(path));
  expect(sidecar.logs).toEqual([expect.stringContaining('Resumed')]);
});
