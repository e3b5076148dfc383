// Pods as real clusters have them: in a mesh, under a LimitRange, on OpenShift, with several users and their own mounts.
import { describe, expect, it } from 'vitest';
import { clusterWithKeys, grantApi, pod, prefixed } from '../../support/pods.ts';

const SIDECAR = 'qubessec-sidecar';
const cluster = await clusterWithKeys();
grantApi(cluster);

const send = (manifest) => cluster.send(manifest, undefined, { dryRun: true });
async function admit(annotations, spec, others = {}) {
  const all = { ...prefixed({ encapsulate: 'ledger', ...annotations }), ...others };
  const { object, warnings } = await send(pod({}, spec, { annotations: all }));
  const order = object.spec.initContainers.map(({ name }) => name);
  return { object, warnings, order, sidecar: object.spec.initContainers[order.indexOf(SIDECAR)] };
}

describe('in a service mesh, the sidecar', () => {
  const native = (name, more) => ({ name, restartPolicy: 'Always', ...more });
  const publishing = (initContainers, more) => admit({ publish: 'true', ...more }, { initContainers });

  it.each(['istio-proxy', 'linkerd-proxy', 'kuma-sidecar', 'consul-dataplane', 'envoy'])(
    'starts after %s if it needs the API',
    async (proxy) => {
      const { order, warnings } = await publishing([{ name: 'istio-validation' }, native(proxy), { name: 'migrate' }]);
      expect([order, warnings]).toEqual([['istio-validation', proxy, SIDECAR, 'migrate'], []]);
    },
  );

  it('stays first if it needs no API', async () => {
    expect((await admit({}, { initContainers: [native('istio-proxy')] })).order).toEqual([SIDECAR, 'istio-proxy']);
  });

  it.each([native('log-shipper'), native('envoy', { args: ['--key=$(QUBESSEC_DIR)/ledger/key'] })])(
    'stays ahead of $name, which may read the keys',
    async (container) => {
      expect((await publishing([container])).order).toEqual([SIDECAR, container.name]);
    },
  );

  it.each(['unshift', 'push'])('is after a proxy that a later webhook adds by %s, when called again', async (add) => {
    const { object } = await publishing([]);
    object.spec.initContainers[add](native('istio-proxy'));
    const again = (await send(object)).object;
    expect(again.spec.initContainers.map(({ name }) => name)).toEqual(['istio-proxy', SIDECAR]);
    expect((await send(again)).object).toEqual(again);
  });

  it('warns of an init container that then starts without the keys', async () => {
    const { warnings } = await publishing([{ name: 'migrate' }, native('linkerd-proxy')]);
    expect(warnings).toEqual([expect.stringMatching(/initContainers\[migrate\].*before the keys/)]);
  });

  it('warns of a proxy that is an ordinary container', async () => {
    const { warnings } = await admit({ publish: 'true' }, { containers: [{ name: 'app' }, { name: 'istio-proxy' }] });
    expect(warnings).toEqual([expect.stringContaining('native sidecar')]);
  });

  it('starts after the container that start-after names', async () => {
    expect((await publishing([native('vpn')], { 'start-after': 'vpn' })).order).toEqual(['vpn', SIDECAR]);
    const { warnings } = await publishing([native('vpn')], { 'start-after': 'vnp' });
    expect(warnings).toEqual([expect.stringContaining('no init container named "vnp"')]);
  });
});

describe('the owner of private files', () => {
  const as = (name, runAsUser) => ({ name, securityContext: { runAsUser } });
  const mode = { 'file-mode': '0600' };

  it.each([
    ['the default container', ['helper', 'db'], { 'kubectl.kubernetes.io/default-container': 'db' }],
    ['the container named main', ['wait', 'main'], {}],
    ["the first that is not the mesh's", ['istio-proxy', 'db'], {}],
  ])('is %s', async (_, [first, second], others) => {
    const { sidecar } = await admit(mode, { containers: [as(first, 1337), as(second, 70)] }, others);
    expect(sidecar.securityContext.runAsUser).toBe(70);
  });

  it('is chosen by `containers` when the Pod does not tell, as the warning says', async () => {
    const containers = [as('helper', 1000), as('db', 70)];
    expect((await admit(mode, { containers })).warnings).toEqual([expect.stringContaining('qubessec.io/containers')]);
    const { sidecar, warnings } = await admit({ ...mode, containers: 'db' }, { containers });
    expect([sidecar.securityContext.runAsUser, warnings]).toEqual([70, []]);
  });

  it('is given by run-as-user for an image that chooses its own user, as the warning says', async () => {
    expect((await admit(mode)).warnings).toEqual([expect.stringContaining('qubessec.io/run-as-user')]);
    const { sidecar, warnings } = await admit({ ...mode, 'run-as-user': '70' });
    expect([sidecar.securityContext.runAsUser, warnings]).toEqual([70, []]);
  });

  it.each(['0', 'postgres', '2147483648'])('cannot be %s', async (user) => {
    await expect(admit({ 'run-as-user': user })).rejects.toThrow('from 1 to 2147483647');
  });
});

describe("a container's own mount of the keys", () => {
  const mount = { name: 'qubessec-keys', mountPath: '/etc/app', readOnly: true };
  const mounting = (more, annotations) =>
    admit(annotations, { containers: [{ name: 'app', volumeMounts: [{ ...mount, ...more }] }] });

  it.each([{}, { subPath: 'ledger' }, { subPathExpr: '$(FOLDER)' }])(
    'stays with %j, also when called again',
    async (more) => {
      const { object, warnings } = await mounting(more);
      expect(object.spec.containers[0].volumeMounts).toEqual([
        { ...mount, ...more },
        { ...mount, mountPath: '/var/run/qubessec' },
      ]);
      expect([(await send(object)).object, warnings]).toEqual([object, []]);
    },
  );

  it.each([
    [{ readOnly: false }, 'is made read-only'],
    [{ subPath: 'ledger/key' }, 'is not updated'],
    [{ subPath: 'legder' }, 'will be empty'],
  ])('stays read-only with %j, and gets a warning', async (more, warning) => {
    const { object, warnings } = await mounting(more);
    expect(object.spec.containers[0].volumeMounts[0]).toEqual({ ...mount, ...more, readOnly: true });
    expect(warnings).toEqual([expect.stringContaining(warning)]);
  });

  it('is refused where ours goes, and with a subPath before the sidecar has started', async () => {
    await expect(mounting({ subPath: 'ledger' }, { 'mount-path': '/etc/app' })).rejects.toThrow('mount-path');
    const initContainers = [{ name: 'early', volumeMounts: [{ ...mount, subPath: 'ledger' }] }];
    await expect(admit({ 'start-after': 'early' }, { initContainers })).rejects.toThrow('starts before the sidecar');
  });

  it('may come with the volume, which a workload has to declare', async () => {
    const { object } = await admit({}, { volumes: [{ name: mount.name, emptyDir: { medium: 'Memory' } }] });
    expect(object.spec.volumes).toEqual([{ name: mount.name, emptyDir: { medium: 'Memory', sizeLimit: '1Mi' } }]);
  });
});

it("leaves the seccomp profile to OpenShift's SecurityContextConstraints", async () => {
  expect((await admit({})).sidecar.securityContext).toHaveProperty('seccompProfile');
  const { sidecar } = await admit({}, {}, { 'openshift.io/scc': 'anyuid' });
  expect(sidecar.securityContext).not.toHaveProperty('seccompProfile');
});

describe('under a LimitRange, the sidecar', () => {
  const name = { kind: 'LimitRange', namespace: 'default', name: 'team' };
  async function under(limit, annotations, spec) {
    cluster.cache.put({ kind: name.kind, metadata: name, spec: { limits: [{ type: 'Container', ...limit }] } });
    return admit(annotations, spec).finally(() => cluster.cache.remove(name));
  }
  const app = (resources) => ({ containers: [{ name: 'app', resources }] });

  it.each([
    ['a minimum', { min: { memory: '64Mi' } }, {}, {}, ['64Mi', '192Mi']],
    ['a minimum above its limit', { min: { memory: '1Gi' } }, {}, {}, ['1024Mi', '1024Mi']],
    ['a maximum', { max: { memory: '100M' } }, {}, {}, ['32Mi', '100000000']],
    ['a ratio', { maxLimitRequestRatio: { memory: '1.5' } }, {}, {}, ['128Mi', '192Mi']],
    [
      'a ratio, with its request given',
      { maxLimitRequestRatio: { memory: '2' } },
      { 'memory-request': '50Mi' },
      {},
      ['50Mi', '100Mi'],
    ],
    [
      'a maximum for the Pod',
      { type: 'Pod', max: { memory: '1Gi' } },
      {},
      app({ limits: { memory: '900Mi' } }),
      ['32Mi', '124Mi'],
    ],
    [
      'a maximum, in a Guaranteed Pod',
      { max: { memory: '96Mi' } },
      {},
      app({ limits: { cpu: '1', memory: '64Mi' } }),
      ['96Mi', '96Mi'],
    ],
    [
      "a default, within the Pod's own resources",
      { default: { memory: '1Gi' } },
      {},
      { resources: { limits: { memory: '100Mi' } } },
      ['0', '100Mi'],
    ],
  ])('fits %s', async (_, limit, annotations, spec, expected) => {
    const { sidecar, warnings } = await under(limit, annotations, spec);
    const { requests, limits } = sidecar.resources;
    expect([[requests.memory, limits.memory], warnings]).toEqual([expected, []]);
  });

  it('keeps what an annotation gives, and warns if that cannot fit', async () => {
    const { sidecar, warnings } = await under({ max: { cpu: '200m' } }, { 'cpu-limit': '1' });
    expect([sidecar.resources.limits.cpu, warnings]).toEqual(['1', [expect.stringMatching(/cpu-limit.*LimitRange/)]]);
  });

  it('warns of a limit that is too low to run in', async () => {
    expect((await under({ max: { memory: '16Mi' } })).warnings).toEqual([expect.stringContaining('it needs 40Mi')]);
  });
});
