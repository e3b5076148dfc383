// Debian's packages, unpacked into the cache folder. Nothing is installed, so no service starts.
import { execFile, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** The first release with OpenSSL 3.5. */
const SUITE = 'trixie';
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';
const FOLDER = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'qubessec', `debian-${SUITE}`);

const run = (program, args) => promisify(execFile)(program, args, { maxBuffer: 16 * 1024 * 1024 });

/** QUBESSEC_TEST_DEBIAN_MIRROR, or else the mirror that this machine uses, if it runs Debian. */
export function debianMirror() {
  if (process.env.QUBESSEC_TEST_DEBIAN_MIRROR) return process.env.QUBESSEC_TEST_DEBIAN_MIRROR;
  const { stdout } = spawnSync('apt-get', ['indextargets', '--no-release-info', '--format=$(REPO_URI)']);
  return /^\S+\/debian\/$/m.exec(stdout ?? '')?.[0];
}

/** Downloads into `work`/archives. To this apt nothing is installed, so it also fetches every dependency. */
async function download(work, packages) {
  const mirror = debianMirror();
  if (!mirror) throw new Error('Set QUBESSEC_TEST_DEBIAN_MIRROR to the URL of a Debian mirror.');
  for (const name of ['lists/partial', 'archives/partial', 'empty'])
    fs.mkdirSync(join(work, name), { recursive: true });
  fs.writeFileSync(join(work, 'status'), '');
  fs.writeFileSync(join(work, 'sources.list'), `deb [signed-by=${KEYRING}] ${mirror} ${SUITE} main\n`);
  const options = [
    `Dir::Etc::SourceList=${work}/sources.list`,
    `Dir::Etc::SourceParts=${work}/empty`,
    `Dir::Etc::PreferencesParts=${work}/empty`,
    `Dir::State=${work}`,
    `Dir::State::Status=${work}/status`,
    `Dir::Cache=${work}`,
    'Acquire::Languages=none',
    'Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false',
  ].map((option) => `--option=${option}`);
  await run('apt-get', [...options, 'update', '--error-on=any']);
  await run('apt-get', [...options, 'install', '--download-only', '--no-install-recommends', '--yes', ...packages]);
}

/** Gives a folder laid out like `/`, with the packages and all that they depend on. It is made once for each list. */
export async function unpackDebianPackages(packages) {
  const root = join(FOLDER, packages.join('+'));
  if (fs.existsSync(root)) return root;
  fs.mkdirSync(FOLDER, { recursive: true });
  const work = fs.mkdtempSync(join(FOLDER, 'partial-'));
  try {
    await download(work, packages);
    for (const name of fs.readdirSync(join(work, 'archives')).filter((name) => name.endsWith('.deb'))) {
      await run('dpkg-deb', ['--extract', join(work, 'archives', name), join(work, 'root')]);
    }
    // Another test may have been quicker.
    if (!fs.existsSync(root)) fs.renameSync(join(work, 'root'), root);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return root;
}

function loaderOf(root) {
  const [loader] = fs.globSync(join(root, 'usr/lib/*-linux-gnu*/ld-linux*.so.*'));
  return [loader, ['--inhibit-cache', '--library-path', join(loader, '..')]];
}

/** Program and arguments that run the unpacked program at `path` with its own libraries, not the machine's. */
export function debianCommand(root, path, args = []) {
  const [loader, options] = loaderOf(root);
  return [loader, [...options, join(root, path), ...args]];
}

/** The paths within `root` of the libraries that a program loads, the loader among them. */
export async function librariesOf(root, path) {
  const [loader, options] = loaderOf(root);
  const { stdout } = await run(loader, [...options, '--list', join(root, path)]);
  const files = stdout.split(/\s+/).filter((word) => word.startsWith(root));
  return files.map((file) => file.slice(root.length));
}
