// Builds Kubernetes, etcd, Helm, Flux's apply and the linter from the Go modules pinned in ../programs, or installs older ones.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { contentDigest } from './digest.ts';
import { OLDEST_PROGRAMS, PROGRAMS, ROOT } from './places.ts';
import { output } from './processes.ts';
import { OLDEST, usesOldest } from './versions.ts';

export const CLIENT_PROGRAMS = ['kubectl', 'helm'];
export const NODE_PROGRAMS = [
  'etcd',
  'kube-apiserver',
  'kube-controller-manager',
  'kube-scheduler',
  'kube-proxy',
  'kubelet',
];

// The linter has a module of its own because it needs older Kubernetes libraries.
const OUTSIDE_KUBERNETES = {
  etcd: ['kubernetes', 'go.etcd.io/etcd/server/v3'],
  'flux-apply': ['flux', '.'],
  helm: ['kubernetes', 'helm.sh/helm/v4/cmd/helm'],
  'kube-linter': ['linter', 'golang.stackrox.io/kube-linter/cmd/kube-linter'],
};

/** Kubernetes programs call themselves v0.0.0 unless the linker says otherwise, and the chart would refuse that. */
function versionFlags(module) {
  const release = /k8s\.io\/kubernetes (v(\d+)\.(\d+)\.\d+)/.exec(readFileSync(join(module, 'go.mod'), 'utf8'));
  if (!release) return [];
  return ['gitVersion', 'gitMajor', 'gitMinor'].map(
    (name, index) => `-X k8s.io/component-base/version.${name}=${release[index + 1]}`,
  );
}

export async function buildPrograms(names) {
  mkdirSync(PROGRAMS, { recursive: true });
  for (const name of names) {
    const [folder, source] = OUTSIDE_KUBERNETES[name] ?? ['kubernetes', `k8s.io/kubernetes/cmd/${name}`];
    const module = join(ROOT, 'test/cluster/programs', folder);
    const [program, stamp] = [join(PROGRAMS, name), join(PROGRAMS, `.${name}.source`)];
    const digest = contentDigest([module]);
    if (existsSync(program) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) continue;

    console.error(`Building ${name}`);
    const flags = ['-s', '-w', ...versionFlags(module)].join(' ');
    await output('go', ['build', '-ldflags', flags, '-o', program, source], { cwd: module, env: { CGO_ENABLED: '0' } });
    writeFileSync(stamp, digest);
  }
}

async function installOldest() {
  const stamp = join(OLDEST_PROGRAMS, '.source');
  const wanted = OLDEST.packages.join(' ');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;

  await output('sh', ['-c', 'command -v micromamba']).catch(() => {
    throw new Error(`Kubernetes ${OLDEST.version} and Helm 3 come from conda-forge. Install micromamba to fetch them.`);
  });
  console.error(`Installing ${wanted}`);
  rmSync(OLDEST_PROGRAMS, { recursive: true, force: true });
  const source = ['--override-channels', '--channel=conda-forge'];
  await output('micromamba', ['create', '--yes', `--prefix=${OLDEST_PROGRAMS}`, ...source, ...OLDEST.packages]);
  writeFileSync(stamp, wanted);
}

/** Provides these programs in the versions that QUBESSEC_TEST_KUBERNETES chooses. */
export async function providePrograms(names) {
  if (!usesOldest) return buildPrograms(names);
  await installOldest();
  return buildPrograms(names.filter((name) => !existsSync(join(OLDEST_PROGRAMS, 'bin', name))));
}
