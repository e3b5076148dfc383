// Watches the whole cluster during a test run, so that it also sees what a test deletes or overwrites.
import { createHash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as pause } from 'node:timers/promises';
import { LABEL, RESOURCE_KINDS } from '../../../shared/api/group.ts';
import { SEALED_KIND } from '../../../shared/api/sealed-secret.ts';
import { AUDIT_LOG, hasLocalNode } from '../harness/places.ts';
import { api, pathOf } from '../support/api.ts';
import { containerStatuses } from '../support/pods.ts';
import { RELEASE, SYSTEM_NAMESPACE } from '../support/release.ts';
import { evidenceIn } from './evidence.ts';

/** Every other entry counts as private, so that a new one is searched for without being listed. */
const PUBLIC_ENTRY = /public|ciphertext|fingerprint|\.crt$|(cert|pub)\.pem$/i;
const OUR_IMAGE = /qubessec-(webhook|sidecar)/;
const RETRY_MS = 500;

const nameOf = ({ metadata }) => `${metadata.namespace}/${metadata.name}`;

function isOurs({ metadata }, ownerLabel) {
  const isIdentity = metadata.namespace === SYSTEM_NAMESPACE && metadata.name === RELEASE;
  return isIdentity || metadata.labels?.[ownerLabel] !== undefined;
}

export function startCollector(folder, { ownerLabel = LABEL.ownerKind } = {}) {
  const evidence = evidenceIn(folder);
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const tasks = [];
  const seen = new Set();
  const auditStart = hasLocalNode ? statSync(AUDIT_LOG).size : undefined;

  function isNew(...parts) {
    const key = createHash('sha256').update(parts.join('\0')).digest('base64');
    return !seen.has(key) && seen.add(key);
  }

  /** Repeats `step` until it gives true. Tests restart the API server and delete CRDs, which breaks any stream. */
  function keepTrying(step) {
    const loop = async () => {
      while (!signal.aborted && !(await step().catch(() => false))) await pause(RETRY_MS);
    };
    tasks.push(loop());
  }

  async function readLines(path, query, onLine) {
    const response = await api.open('GET', path, undefined, { query, signal });
    if (response.statusCode !== 200) response.resume();
    else for await (const line of createInterface({ input: response })) onLine(line);
    return response.statusCode;
  }

  function followLog(pod, { name }) {
    const path = `${pathOf('Pod', pod.metadata.namespace, pod.metadata.name)}/log`;
    const source = `${nameOf(pod)} ${name}`;
    const keep = (line) => isNew(source, line) && evidence.shown('logs', source, line);
    keepTrying(async () => {
      const status = await readLines(path, { container: name, follow: true }, keep);
      // A container that ended at once may have been replaced already.
      await readLines(path, { container: name, previous: true }, keep);
      return status < 500;
    });
  }

  function keepObject(object) {
    const text = JSON.stringify({ ...object, metadata: { ...object.metadata, managedFields: undefined } });
    const sort = { Event: 'events', Pod: 'pods' }[object.kind] ?? 'statuses';
    evidence.shown(sort, `${object.kind} ${nameOf(object)}`, text);
  }

  function keepPod(pod) {
    const ours = containerStatuses(pod).filter(({ image }) => OUR_IMAGE.test(image));
    if (ours.length > 0) keepObject(pod);
    for (const status of ours) if (status.containerID && isNew(status.containerID)) followLog(pod, status);
  }

  function keepSecret(secret) {
    if (!isOurs(secret, ownerLabel)) return;
    const entries = Object.entries(secret.data ?? {}).map(([entry, value]) => [entry, Buffer.from(value, 'base64')]);
    const isSealed = secret.metadata.labels?.[ownerLabel] === SEALED_KIND;
    const isPublic = (entry) => !isSealed && PUBLIC_ENTRY.test(entry);
    const publicValues = entries.filter(([entry]) => isPublic(entry)).map(([, bytes]) => bytes);
    // Those who may only list Secrets' metadata see this part.
    if (isSealed) keepObject({ ...secret, data: undefined });
    for (const [entry, bytes] of entries) {
      if (isPublic(entry) || !isNew(bytes.toString('base64'))) continue;
      const name = `${entry} of Secret ${nameOf(secret)}`;
      if (isSealed) evidence.sealed(name, bytes);
      else evidence.private(name, bytes, publicValues);
    }
  }

  async function keepAuditLog() {
    for await (const line of createInterface({ input: createReadStream(AUDIT_LOG, { start: auditStart }) })) {
      evidence.shown('audit', 'the API server', line);
    }
  }

  const keepers = { Secret: keepSecret, Pod: keepPod, Event: keepObject };
  for (const kind of RESOURCE_KINDS) keepers[kind] = keepObject;
  const keep = (object) => isNew(object.metadata.uid, object.metadata.resourceVersion) && keepers[object.kind](object);

  for (const kind of Object.keys(keepers)) {
    // A watch with no version begins with every object that exists.
    keepTrying(async () => {
      await readLines(pathOf(kind, ''), { watch: true }, (line) => {
        const { type, object } = JSON.parse(line);
        if (type !== 'ERROR') keep(object);
      });
    });
  }

  return {
    async stop() {
      // The watches may be behind, or between two attempts.
      for (const kind of Object.keys(keepers)) {
        const { body } = await api.request('GET', pathOf(kind, ''));
        for (const object of body.items ?? []) keep({ ...object, kind });
      }
      if (hasLocalNode) await keepAuditLog();
      stopping.abort();
      await Promise.all(tasks);
    },
  };
}
