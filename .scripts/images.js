// Builds both images from dist/, each with a list of its packages, and pushes them if asked.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Command, Option } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { NOTICES } from './build/bundle.js';
import { SBOM, imageSbom } from './build/sbom.js';

const BUILDERS = ['docker', 'podman', 'buildah'];
/** The folders of the programs in each image. The webhook's also has the CLI. */
const PROGRAM_FOLDERS = { webhook: ['dist/webhook', 'dist'], sidecar: ['dist/sidecar'] };
const root = dirname(import.meta.dirname);
const read = (...path) => readFileSync(join(root, ...path), 'utf8');

const command = new Command('npm run images --')
  .argument('[flags...]', "more flags for the builder's build command, after another --")
  .option('--push <registry>', 'push to this registry, such as registry.example.com/security')
  .option('--tag <tag>', 'the tag of both images', manifest.version)
  .option('--platform <platforms>', "such as linux/amd64,linux/arm64, if the nodes' differ from this machine's")
  .option('--webhook-base <image>', "another base for the webhook's image")
  .option('--sidecar-base <image>', "another base for the sidecar's image")
  .addOption(new Option('--builder <program>', 'by default the first that works').choices(BUILDERS))
  .parse();
const options = command.opts();
const platforms = options.platform?.split(',').map((platform) => platform.trim()) ?? [];
const registry = options.push?.replace(/\/+$/, '') ?? 'localhost';

const succeeds = (program, ...args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

// A Docker client is often installed with no engine behind it.
const builder = options.builder ?? BUILDERS.find((name) => succeeds(name, 'info'));
if (!builder) command.error(`error: Building images needs one of ${BUILDERS.join(', ')}, and none of them works here.`);

function run(...args) {
  const { status, error } = spawnSync(builder, args, { cwd: root, stdio: 'inherit' });
  if (status !== 0) command.error(`error: ${builder} ${args[0]} failed. ${error?.message ?? 'Its output is above.'}`);
}

/** The self-test runs inside the image, which for another CPU would take an emulator. */
function platformFlags(platform) {
  const isNative = platform.split('/')[1] === process.arch.replace('x64', 'amd64');
  if (!isNative) console.error(`The self-test is skipped for ${platform}, which this machine cannot run.`);
  return [`--platform=${platform}`, ...(isNative ? [] : ['--target=untested'])];
}

function build(image, flags) {
  run('build', ...flags, ...platforms.flatMap(platformFlags), `--tag=${image}`, '.');
  return () => run('push', image);
}

/** Podman and Buildah add each platform's image to a manifest list. */
function buildManifestList(image, flags) {
  // What an earlier build left under this name would be added to, or be in the way.
  if (!succeeds(builder, 'manifest', 'rm', image)) succeeds(builder, 'rmi', image);
  // Podman's cache of layers can give one platform the image of another.
  const intoList = [...flags, '--layers=false', `--manifest=${image}`];
  for (const platform of platforms) run('build', ...intoList, ...platformFlags(platform), '.');
  return () => run('manifest', 'push', '--all', image, `docker://${image}`);
}

/** Buildx makes all platforms in one build, with one set of arguments. So the self-test gets a build of its own. */
function buildWithBuildx(image, flags) {
  for (const platform of platforms) run('buildx', 'build', ...flags, ...platformFlags(platform), '.');
  const all = [...flags, `--platform=${platforms.join(',')}`, '--target=untested', `--tag=${image}`];
  if (!options.push) run('buildx', 'build', ...all, '--load', '.');
  return () => run('buildx', 'build', ...all, '--push', '.');
}

const buildForSeveral = builder === 'docker' ? buildWithBuildx : buildManifestList;

const images = Object.entries(PROGRAM_FOLDERS).map(([program, folders]) => {
  const [name, dockerfile] = [`${registry}/qubessec-${program}`, `Dockerfile.${program}`];
  const base = options[`${program}Base`] ?? /^ARG BASE=(.+)$/m.exec(read(dockerfile))[1];
  const notices = folders.map((folder) => read(folder, NOTICES));
  // The Dockerfile copies this folder, so the image holds the list too.
  const sbom = imageSbom({ name, version: options.tag, base, notices });
  writeFileSync(join(root, folders[0], SBOM), `${JSON.stringify(sbom, null, 2)}\n`);

  const image = `${name}:${options.tag}`;
  const flags = [`--file=${dockerfile}`, `--build-arg=BASE=${base}`, ...command.args];
  return { image, push: (platforms.length > 1 ? buildForSeveral : build)(image, flags) };
});

// Only once both are built, so that a failure does not publish half a release.
if (options.push) for (const { push } of images) push();
console.log(images.map(({ image }) => image).join('\n'));
