// `npm run images -- --push`, with Buildah and Debian's registry on the loopback.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { beforeAll, describe, expect, it } from 'vitest';
import lock from '../../package-lock.json' with { type: 'json' };
import { addBusybox, addNode } from '../cluster/harness/images.ts';
import { lacks, run } from '../interop/toolchain.ts';
import { ROOT, canUse } from '../support/built-command.ts';
import { debianCommand, debianMirror, unpackDebianPackages } from '../support/debian.ts';
import { freeAddress, startServer } from '../support/servers.ts';

const ARCHITECTURES = ['amd64', 'arm64'];
const NATIVE = process.arch.replace('x64', 'amd64');
const FOREIGN = ARCHITECTURES.find((name) => name !== NATIVE);
const MEDIA_TYPES = 'application/vnd.oci.image.index.v1+json, application/vnd.oci.image.manifest.v1+json';

describe.runIf(!lacks('buildah', '/bin/busybox') && canUse('a Debian mirror', debianMirror()))('npm run images', () => {
  let folder, registry, env;
  const buildah = (...args) => run('buildah', args, { env });
  const get = (path) => fetch(`http://${registry}/v2/${path}`, { headers: { accept: MEDIA_TYPES } });
  const json = async (path) => (await get(path)).json();

  function write(name, content) {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  }

  function push(path, ...flags) {
    const bases = ['webhook', 'sidecar'].map((program) => `--${program}-base=${registry}/base`);
    const args = ['--builder=buildah', `--push=${registry}/${path}`, '--tag=v1', ...bases, ...flags];
    return run('npm', ['run', '--silent', 'images', '--', ...args], { cwd: ROOT, env });
  }

  /** No base can be pulled here. This machine's architecture gets its Node, and the other only a file. */
  async function pushBase() {
    for (const architecture of ARCHITECTURES) {
      const root = join(folder, architecture, 'root');
      mkdirSync(root, { recursive: true });
      write(`${architecture}/root/architecture`, architecture);
      if (architecture === NATIVE) await Promise.all([addNode(root), addBusybox(root)]);
      write(`${architecture}/Dockerfile`, 'FROM scratch\nCOPY root /\nENV PATH=/nodejs/bin:/bin');
      await buildah('build', `--platform=linux/${architecture}`, '--manifest=base', join(folder, architecture));
    }
    await buildah('manifest', 'push', '--all', 'base', `docker://${registry}/base`);
  }

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'qubessec-registry-'));
    registry = await freeAddress();
    const storage = `[storage]\ndriver = "overlay"\ngraphroot = "${folder}/storage"\nrunroot = "${folder}/run"\n`;
    env = {
      ...process.env,
      BUILDAH_ISOLATION: 'chroot',
      CONTAINERS_STORAGE_CONF: write('storage.conf', storage),
      HOME: folder,
      npm_config_update_notifier: 'false',
    };
    mkdirSync(join(folder, '.config/containers'), { recursive: true });
    write('.config/containers/registries.conf', `[[registry]]\nlocation = "${registry}"\ninsecure = true\n`);
    const settings = {
      version: '0.1',
      http: { addr: registry },
      storage: { filesystem: { rootdirectory: `${folder}/blobs` } },
    };
    const serve = ['serve', write('registry.json', JSON.stringify(settings))];
    const command = debianCommand(await unpackDebianPackages(['docker-registry']), '/usr/bin/docker-registry', serve);
    // It would otherwise send traces to a collector.
    const stop = await startServer(command, `http://${registry}/v2/`, { env: { OTEL_TRACES_EXPORTER: 'none' } });
    return async () => {
      await stop();
      await buildah('rmi', '--all', '--force');
      rmSync(folder, { recursive: true, force: true });
    };
  });

  beforeAll(async () => {
    await pushBase();
    await push('security', `--platform=${ARCHITECTURES.map((name) => `linux/${name}`).join(',')}`);
  });

  /** The manifest and configuration of each architecture's image, as a node would pull them. */
  async function imagesOf(repository, tag) {
    const { manifests } = await json(`${repository}/manifests/${tag}`);
    expect(manifests.map(({ platform }) => platform.architecture).sort()).toEqual(ARCHITECTURES);
    const entries = manifests.map(async ({ digest, platform }) => {
      const { config, layers } = await json(`${repository}/manifests/${digest}`);
      return [platform.architecture, { layers, ...(await json(`${repository}/blobs/${config.digest}`)) }];
    });
    return Object.fromEntries(await Promise.all(entries));
  }

  /** Reads from the layer above the base's only one. */
  async function fileIn(repository, { layers }, path) {
    const input = await (await get(`${repository}/blobs/${layers[1].digest}`)).bytes();
    return execFileSync('tar', ['--extract', '--gzip', '--to-stdout', path], { input, encoding: 'utf8' });
  }

  describe.each([
    // The CLI, in the webhook's image, is what uses commander. Tests use ESLint, and no program does.
    { program: 'webhook', path: 'app/webhook', has: ['fastify', 'commander', '@noble/post-quantum'], hasNo: 'eslint' },
    { program: 'sidecar', path: 'app', has: ['@noble/post-quantum'], hasNo: 'commander' },
  ])('the $program', ({ program, path, has, hasNo }) => {
    const repository = `security/qubessec-${program}`;

    it('is in the registry for amd64 and arm64, each on its own base', async () => {
      const [images, bases] = [await imagesOf(repository, 'v1'), await imagesOf('base', 'latest')];
      for (const architecture of ARCHITECTURES) {
        expect(images[architecture]).toMatchObject({ architecture, os: 'linux', config: { User: '65532:65532' } });
        expect(images[architecture].rootfs.diff_ids[0]).toBe(bases[architecture].rootfs.diff_ids[0]);
      }
    });

    it("has passed its self-test on this machine's architecture", async () => {
      const images = await imagesOf(repository, 'v1');
      const wasTested = ({ history }) =>
        history.some((step) => step.created_by?.includes('--require-openssl') === true);
      expect([images[NATIVE], images[FOREIGN]].map(wasTested)).toEqual([true, false]);
    });

    it('holds a valid CycloneDX list of the packages in its bundles, as they are locked', async () => {
      const text = readFileSync(join(ROOT, `dist/${program}/sbom.cdx.json`), 'utf8');
      for (const image of Object.values(await imagesOf(repository, 'v1'))) {
        expect(await fileIn(repository, image, `${path}/sbom.cdx.json`)).toBe(text);
      }
      expect(await new Validation.JsonStrictValidator(Spec.Version.v1dot6).validate(text)).toBeNull();

      const [base, ...libraries] = JSON.parse(text).components;
      expect(base).toMatchObject({ type: 'container', name: `${registry}/base` });
      const names = libraries.map(({ name }) => name);
      expect(names).toEqual(expect.arrayContaining(has));
      expect(names).not.toContain(hasNo);
      const locked = Object.entries(lock.packages).map(
        ([place, { version }]) => `pkg:npm/${place.split('node_modules/').at(-1)}@${version}`,
      );
      expect(libraries.filter(({ purl }) => !locked.includes(decodeURIComponent(purl)))).toEqual([]);
    });
  });

  it('pushes neither image if the second cannot be built', async () => {
    const flags = [`--platform=linux/${FOREIGN}`, `--sidecar-base=${registry}/missing`];
    await expect(push('half', ...flags)).rejects.toThrow('buildah build failed');
    expect((await get('half/qubessec-webhook/manifests/v1')).status).toBe(404);
  });

  it('pushes a plain image for one platform', async () => {
    await push('single', `--platform=linux/${FOREIGN}`);
    const { config } = await json('single/qubessec-sidecar/manifests/v1');
    expect(await json(`single/qubessec-sidecar/blobs/${config.digest}`)).toMatchObject({ architecture: FOREIGN });
  });
});
