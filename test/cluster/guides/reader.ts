// Follows a guide as its reader would, in a folder and namespaces of its own.
import { copyFileSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { debianCommand, unpackDebianPackages } from '../../support/debian.ts';
import { missingLines, readGuide, stepsOf } from '../../support/guides.ts';
import { BUSYBOX_IMAGE, REDIS_IMAGE, TOOLS_IMAGE, TOOLS_PACKAGES } from '../harness/images.ts';
import { ROOT, clusterEnvironment } from '../harness/places.ts';
import { afterwards, freshNamespace, tryRun, waitFor } from '../support/index.ts';

/** The cluster cannot pull images. */
const IMAGES = [
  [/busybox:[\d.]+/g, BUSYBOX_IMAGE],
  [/redis:8-alpine/g, REDIS_IMAGE],
  [/curlimages\/curl:[\d.]+|python:[\d.]+-alpine/g, TOOLS_IMAGE],
];
const CREATE_NAMESPACE = /kubectl create namespace (\S+)/g;

/** Writes the commands that a reader has installed. OpenSSL is Debian's, since the machine's may lack ML-DSA. */
async function writeCommands(folder) {
  const debian = await unpackDebianPackages(TOOLS_PACKAGES);
  const configuration = `OPENSSL_CONF=${join(debian, 'etc/ssl/openssl.cnf')}`;
  const commands = {
    qubessec: [process.execPath, join(ROOT, 'dist/qubessec.js')],
    openssl: ['env', configuration, ...debianCommand(debian, '/usr/bin/openssl').flat()],
  };
  mkdirSync(folder);
  for (const [name, words] of Object.entries(commands)) {
    const script = `#!/bin/sh\nexec ${words.map((word) => `'${word}'`).join(' ')} "$@"\n`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
  }
}

export class Reader {
  /** The test's namespace for each one that the guide creates, and for `default`. */
  namespaces = {};

  constructor(path) {
    this.steps = stepsOf(readGuide(path)).filter(({ notRun }) => !notRun);
  }

  /** Call this in `beforeAll`: what a test registers for cleaning up is removed when any concurrent test ends. */
  async prepare() {
    this.folder = mkdtempSync(join(tmpdir(), 'qubessec-guide-'));
    afterwards(() => rmSync(this.folder, { recursive: true }));
    const created = this.steps.flatMap(({ script = '' }) => [...script.matchAll(CREATE_NAMESPACE)]);
    const names = ['default', ...created.map(([, name]) => name)];
    await Promise.all(names.map(async (name) => (this.namespaces[name] = await freshNamespace())));

    cpSync(join(ROOT, 'examples'), join(this.folder, 'examples'), { recursive: true });
    await writeCommands(join(this.folder, 'bin'));
    copyFileSync(clusterEnvironment.KUBECONFIG, join(this.folder, 'kubeconfig'));
    await this.run(`kubectl config set-context --current --namespace=${this.namespaces.default}`);
  }

  /** Puts the test's images and namespaces in place of the guide's. The namespaces exist already. */
  adapt(text) {
    let adapted = text.replace(CREATE_NAMESPACE, 'kubectl get namespace $1');
    for (const [pattern, image] of IMAGES) adapted = adapted.replace(pattern, image);
    for (const [name, actual] of Object.entries(this.namespaces)) {
      if (name !== 'default') adapted = adapted.replace(new RegExp(`(?<![\\w-])${name}(?![\\w-])`, 'g'), actual);
    }
    return adapted;
  }

  read = (file) => readFileSync(join(this.folder, file), 'utf8');
  write = (file, content) => writeFileSync(join(this.folder, file), content);

  /** Runs a script in the guide's terms, and gives all that it printed. */
  async run(script, { fails = false, output } = {}) {
    const PATH = [join(this.folder, 'bin'), clusterEnvironment.PATH].join(delimiter);
    const options = { cwd: this.folder, env: { PATH, KUBECONFIG: join(this.folder, 'kubeconfig') } };
    const { code, stdout, stderr } = await tryRun('bash', ['-eo', 'pipefail', '-c', this.adapt(script)], options);
    const printed = `${stdout}\n${stderr}`;
    expect(code !== 0, `${script}\nexited with ${code}:\n${printed}`).toBe(fails);
    if (output) expect(missingLines(this.adapt(output), printed), `${script}\nprinted:\n${printed}`).toEqual([]);
    return printed;
  }

  /** Takes the next steps, to the end of the section `heading`. */
  async followThrough(heading) {
    const count = this.steps.findLastIndex((step) => step.heading === heading) + 1;
    expect(count, `steps under "${heading}"`).toBeGreaterThan(0);
    await this.followSteps(count);
  }

  async followSteps(count = this.steps.length) {
    for (const step of this.steps.splice(0, count)) {
      if (step.file) this.write(step.file, step.content);
      // A reader is slower than this, so a replica of the webhook may not have seen the previous step yet.
      else if (step.fails) await waitFor('the refusal', () => this.run(step.script, step));
      else await this.run(step.script, step);
    }
  }
}
