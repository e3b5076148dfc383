// Builds the product's images from the Dockerfiles that ship, on bases made from this machine's own programs.
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { librariesOf, unpackDebianPackages } from '../../support/debian.ts';
import { contentDigest } from './digest.ts';
import { containerd } from './node-process.ts';
import { IMAGE_CACHE, ROOT, hasLocalNode } from './places.ts';
import { output } from './processes.ts';

/** Sleeps unless given a command. It is also the local node's sandbox image. */
export const BUSYBOX_IMAGE = 'localhost/busybox:test';
/** Node 24 and busybox, like the sidecar's default base. It sleeps unless given a command. */
export const NODE_IMAGE = 'localhost/node:test';
/** These three sleep unless given a command. A test that uses one first calls `loadDebianImage`. */
export const POSTGRES_IMAGE = 'localhost/postgres:test';
export const REDIS_IMAGE = 'localhost/redis:test';
/** Python and curl. The guides also take OpenSSL 3.5 from these packages. */
export const TOOLS_IMAGE = 'localhost/tools:test';
export const TOOLS_PACKAGES = ['curl', 'openssl', 'python3'];
/** Laid out like the webhook's default base: Node and its libraries, and no shell. */
const BASE_IMAGE = 'localhost/node-base:test';

const BUSYBOX = '/bin/busybox';
const SLEEP = 'ENTRYPOINT ["/bin/sleep", "2147483647"]';
/** The build context. It is not the checkout, whose dist/ another build may be changing. */
const CONTEXT = join(IMAGE_CACHE, 'context');
const STORAGE = ['--root', join(IMAGE_CACHE, 'storage'), '--runroot', join(IMAGE_CACHE, 'run')];

const fileName = (image) => image.replace(/^localhost\/|:.*$/g, '');
export const archiveOf = (image) => join(IMAGE_CACHE, `${fileName(image)}.tar`);

async function withFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'qubessec-image-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Builds and archives `image`, unless the archive was made from the same `digest`. Says whether it did. */
async function build(image, digest, prepare) {
  const stamp = `${archiveOf(image)}.source`;
  if (existsSync(archiveOf(image)) && (await readFile(stamp, 'utf8').catch(() => '')) === digest) return false;
  console.error(`Building ${image}`);
  const options = ['--isolation=chroot', '--pull-never', '--timestamp=0', `--tag=${image}`];
  await withFolder(async (folder) => output('buildah', [...STORAGE, 'build', ...options, ...(await prepare(folder))]));
  const partial = `${archiveOf(image)}.partial`;
  rmSync(partial, { force: true });
  await output('buildah', [...STORAGE, 'push', image, `docker-archive:${partial}:${image}`]);
  renameSync(partial, archiveOf(image));
  writeFileSync(stamp, digest);
  return true;
}

export async function addBusybox(root) {
  cpSync(realpathSync(BUSYBOX), join(root, BUSYBOX));
  const applets = (await output(BUSYBOX, ['--list'])).trim().split('\n');
  for (const name of applets.filter((name) => name !== 'busybox')) symlinkSync('busybox', join(root, 'bin', name));
}

export async function addNode(root) {
  cpSync(process.execPath, join(root, 'nodejs/bin/node'));
  const libraries = (await output('ldd', [process.execPath])).match(/\/\S+/g);
  for (const library of libraries) cpSync(realpathSync(library), join(root, library));
}

function buildFromFiles(image, from, addFiles, instructions) {
  const digest = contentDigest([BUSYBOX], [process.version, from, instructions]);
  return build(image, digest, async (folder) => {
    await addFiles(join(folder, 'root'));
    writeFileSync(join(folder, 'Dockerfile'), [`FROM ${from}`, 'COPY root /', ...instructions].join('\n'));
    return [folder];
  });
}

/** Makes an image available to Pods. `changed` says that one of the same name may be out of date. */
async function load(image, changed) {
  if (hasLocalNode) {
    const present = await containerd('images', 'list', '--quiet', `name==${image}`);
    if (changed || !present) await containerd('images', 'import', archiveOf(image));
    return;
  }
  const command = process.env.QUBESSEC_TEST_LOAD_IMAGE;
  if (!command) throw new Error('Set QUBESSEC_TEST_LOAD_IMAGE to a command such as "kind load image-archive".');
  await output('sh', ['-c', `${command} "$0"`, archiveOf(image)]);
}

export async function loadTestImages() {
  mkdirSync(IMAGE_CACHE, { recursive: true });
  await load(BUSYBOX_IMAGE, await buildFromFiles(BUSYBOX_IMAGE, 'scratch', addBusybox, [SLEEP]));
  await buildFromFiles(BASE_IMAGE, 'scratch', addNode, ['ENV PATH=/usr/local/bin:/usr/bin:/bin']);
  await load(
    NODE_IMAGE,
    await buildFromFiles(NODE_IMAGE, BASE_IMAGE, addBusybox, ['ENV PATH=/nodejs/bin:/bin', SLEEP]),
  );
}

/** Debian's programs beside busybox. They are on the path, and run as the user `app`. */
const DEBIAN_IMAGES = {
  [POSTGRES_IMAGE]: {
    packages: ['postgresql-17'],
    programs: ['initdb', 'pg_isready', 'postgres', 'psql'].map((name) => `/usr/lib/postgresql/17/bin/${name}`),
    files: [
      '/usr/lib/postgresql/17/lib/dict_snowball.so',
      '/usr/lib/postgresql/17/lib/plpgsql.so',
      '/usr/share/postgresql/17',
      '/usr/share/zoneinfo/Etc',
    ],
  },
  [REDIS_IMAGE]: { packages: ['redis-server'], programs: ['/usr/bin/redis-cli', '/usr/bin/redis-server'], files: [] },
  [TOOLS_IMAGE]: {
    packages: TOOLS_PACKAGES,
    programs: ['/usr/bin/curl', '/usr/bin/python3'],
    files: ['/usr/lib/python3.13'],
  },
};

/** Downloads what `loadDebianImage` builds from, which a test cannot do from inside the local node's network. */
export async function unpackImagePackages() {
  for (const { packages } of Object.values(DEBIAN_IMAGES)) await unpackDebianPackages(packages);
}

async function addDebianPrograms(root, { packages, programs, files }) {
  const unpacked = await unpackDebianPackages(packages);
  const libraries = new Set((await Promise.all(programs.map((path) => librariesOf(unpacked, path)))).flat());
  // A link with an absolute target points out of the unpacked folder.
  const filter = (path) => existsSync(path) && realpathSync(path).startsWith(realpathSync(unpacked));
  for (const path of [...programs, ...libraries, ...files]) {
    cpSync(realpathSync(join(unpacked, path)), join(root, path), { recursive: true, dereference: true, filter });
  }
  // Programs look for the loader in /lib or /lib64, depending on the CPU.
  const loader = [...libraries].find((path) => basename(path).startsWith('ld-linux'));
  for (const folder of ['lib', 'lib64']) cpSync(join(root, loader), join(root, folder, basename(loader)));
  for (const folder of ['etc', 'tmp']) mkdirSync(join(root, folder));
  chmodSync(join(root, 'tmp'), 0o1777);
  writeFileSync(join(root, 'etc/passwd'), 'app:x:999:999::/tmp:/bin/sh\n');
}

/** Makes one of DEBIAN_IMAGES available to Pods. Only the first call on a machine downloads and builds. */
export async function loadDebianImage(image) {
  const contents = DEBIAN_IMAGES[image];
  const instructions = [
    `# ${JSON.stringify(contents)}`,
    `ENV PATH=${dirname(contents.programs[0])}:/bin`,
    'USER 999:999',
  ];
  const addFiles = (root) => addBusybox(root).then(() => addDebianPrograms(root, contents));
  await load(image, await buildFromFiles(image, 'scratch', addFiles, [...instructions, SLEEP]));
}

async function loadFromDockerfile({ repository, tag }, dockerfile, base, context, moreFlags = []) {
  const image = `localhost/${repository}:${tag}`;
  const flags = [`--file=${dockerfile}`, `--build-arg=BASE=${base}`, ...moreFlags];
  const built = await build(image, tag, () => [...flags, context]);
  // Only the archive is needed again, and builds would otherwise pile up.
  if (built) await output('buildah', [...STORAGE, 'rmi', image]);
  await load(image, false);
}

/** The tag follows from the content, so a change rolls the Deployment. An entry names its chunks by their hashes. */
async function loadProductImage(program, base, entries) {
  const dockerfile = join(ROOT, `Dockerfile.${program}`);
  const tag = contentDigest([dockerfile, ...entries.map((path) => join(CONTEXT, path))], [process.version]);
  // test/package covers the self-test, so no run waits for it here.
  await loadFromDockerfile({ repository: `qubessec-${program}`, tag }, dockerfile, base, CONTEXT, [
    '--target=untested',
  ]);
  return tag;
}

/** Builds the programs and their images, and gives each image's tag. */
export async function loadProductImages() {
  await output(process.execPath, ['.scripts/build.js', join(CONTEXT, 'dist')]);
  for (const path of ['.dockerignore', 'LICENSE', 'package.json', 'sidecar/wait-for-keys.sh']) {
    cpSync(join(ROOT, path), join(CONTEXT, path));
  }
  return {
    webhook: await loadProductImage('webhook', BASE_IMAGE, ['dist/webhook/main.js', 'dist/qubessec.js']),
    sidecar: await loadProductImage('sidecar', NODE_IMAGE, ['dist/sidecar/main.js', 'sidecar/wait-for-keys.sh']),
  };
}

/** Makes the images of an earlier release from its built `folder`, and gives the chart values that name them. */
export async function loadReleasedImages({ version, commit }, folder) {
  const loadImage = async (program, base) => {
    // An archive is named after the repository, so with the checkout's name each would replace the other's.
    const image = { repository: `qubessec-${program}-${version}`, tag: contentDigest([], [commit, process.version]) };
    await loadFromDockerfile(image, join(folder, `Dockerfile.${program}`), base, folder);
    return image;
  };
  return { image: await loadImage('webhook', BASE_IMAGE), sidecar: { image: await loadImage('sidecar', NODE_IMAGE) } };
}
