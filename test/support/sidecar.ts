// Runs the sidecar's code in a temporary folder, with the Secrets of a memory cluster laid out as the kubelet would.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';
import { KEYS_FOLDER, SECRETS_FOLDER, SOCKET_NAME } from '../../shared/pod/layout.ts';
import { runPlan } from '../../sidecar/run.ts';
import { ProjectedSecret } from '../../sidecar/secret.ts';
import { KeyVolume } from '../../sidecar/volume.ts';
import { planOf } from './pods.ts';

/** The timeout is a guard against hangs. */
export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

export function temporaryFolder() {
  const folder = fs.mkdtempSync(join(tmpdir(), 'qubessec-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export class Sandbox {
  root = temporaryFolder();
  keys = join(this.root, KEYS_FOLDER);
  logs = [];
  #running;

  /** Admits a Pod and projects its Secrets. `api` stands in for the API server. */
  static async of(cluster, manifest, api) {
    const { object } = await cluster.send(manifest, undefined, { dryRun: true });
    return new Sandbox(cluster, object, api);
  }

  constructor(cluster, pod, api) {
    Object.assign(this, { cluster, pod, plan: planOf(pod), api });
    this.identity = { name: pod.metadata.name, uid: randomUUID() };
    onTestFinished(() => this.stop());
    this.sync();
  }

  /** Starts the sidecar, or starts it again. */
  async start() {
    this.stop();
    this.#running = new AbortController();
    const note = (message, error) => this.logs.push(error ? `${message} ${error.message}` : message);
    await runPlan(this.plan, {
      volume: new KeyVolume(this.keys),
      secret: (name) => new ProjectedSecret(join(this.root, SECRETS_FOLDER), name, note),
      pod: this.identity,
      connect: async () => this.api(this.identity, this.plan.namespace),
      now: () => this.cluster.now,
      log: { info: note, warn: note },
      signal: this.#running.signal,
    });
    return this;
  }

  stop() {
    this.#running?.abort();
  }

  /** Projects each Secret as it is now. */
  sync() {
    for (const { secret } of this.pod.spec.volumes.filter((volume) => volume.secret)) {
      const entries = Object.entries(this.cluster.entries(secret.secretName, this.plan.namespace));
      const wanted = entries.filter(([name]) => secret.items?.some(({ key }) => key === name) ?? true);
      this.project(secret.secretName, Object.fromEntries(wanted));
    }
  }

  project(name, entries) {
    const folder = join(this.root, SECRETS_FOLDER, name);
    const version = `..${randomUUID()}`;
    fs.mkdirSync(join(folder, version), { recursive: true });
    for (const [entry, bytes] of Object.entries(entries)) fs.writeFileSync(join(folder, version, entry), bytes);
    fs.symlinkSync(version, join(folder, '..data_tmp'));
    fs.renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
  }

  emptyTmpfs() {
    this.stop();
    fs.rmSync(this.keys, { recursive: true });
  }

  read = (path) => fs.readFileSync(join(this.keys, path));
  mode = (path) => fs.statSync(join(this.keys, path)).mode & 0o777;
  /** What `ls` shows. */
  list = (path = '') => fs.readdirSync(join(this.keys, path)).filter((name) => !name.startsWith('.'));

  /** A GET without a body, else a POST. An object is sent as JSON. */
  async call(path, body, method = body === undefined ? 'GET' : 'POST') {
    const content = typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body;
    const call = request({ socketPath: join(this.keys, SOCKET_NAME), path, method, agent: this.agent });
    const [response] = await once(call.end(content), 'response');
    return { status: response.statusCode, headers: response.headers, body: JSON.parse(await text(response)) };
  }
}

export async function startSidecar(cluster, manifest, api) {
  return (await Sandbox.of(cluster, manifest, api)).start();
}
