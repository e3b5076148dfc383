// Builds both images from dist/, and pushes them if asked.
import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';
import { Command, Option } from 'commander';
import manifest from '../package.json' with { type: 'json' };

const BUILDERS = ['docker', 'podman', 'buildah'];
const root = dirname(import.meta.dirname);

const command = new Command('npm run images --')
  .option('--push <registry>', 'push to this registry, such as registry.example.com/security')
  .option('--tag <tag>', 'the tag of both images', manifest.version)
  .option('--platform <platform>', "such as linux/amd64, if the nodes' differs from this machine's")
  .option('--webhook-base <image>', "another base for the webhook's image")
  .option('--sidecar-base <image>', "another base for the sidecar's image")
  .addOption(new Option('--builder <program>', 'by default the first that works').choices(BUILDERS))
  .parse();
const options = command.opts();

// A Docker client is often installed with no engine behind it.
const builder = options.builder ?? BUILDERS.find((name) => spawnSync(name, ['info'], { stdio: 'ignore' }).status === 0);
if (!builder) command.error(`error: Building images needs one of ${BUILDERS.join(', ')}, and none of them works here.`);

function run(...args) {
  const { status, error } = spawnSync(builder, args, { cwd: root, stdio: 'inherit' });
  if (status !== 0) command.error(`error: ${builder} ${args[0]} failed. ${error?.message ?? 'Its output is above.'}`);
}

const registry = options.push?.replace(/\/+$/, '') ?? 'localhost';
const images = ['webhook', 'sidecar'].map((program) => {
  const image = `${registry}/qubessec-${program}:${options.tag}`;
  const base = options[`${program}Base`];
  const flags = [base && `--build-arg=BASE=${base}`, options.platform && `--platform=${options.platform}`];
  run('build', `--file=Dockerfile.${program}`, `--tag=${image}`, ...flags.filter(Boolean), '.');
  return image;
});

// Only once both are built, so that a failure does not publish half a release.
if (options.push) for (const image of images) run('push', image);
console.log(images.join('\n'));
