import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { NODE_IMAGE, ROOT, api, kubectl, podManifest } from '../support/index.ts';

export const SIDECAR = 'qubessec-sidecar';
export const KEYS = '/var/run/qubessec';

export function create(namespace, kind, name, spec = {}) {
  return api.create({ kind, metadata: { namespace, name }, spec });
}

/** `annotations` are given without our prefix. */
export function annotatedPod(namespace, name, annotations, options = {}) {
  const prefixed = Object.entries(annotations).map(([key, value]) => [`qubessec.io/${key}`, value]);
  return podManifest(namespace, name, { ...options, annotations: Object.fromEntries(prefixed) });
}

/** Applies a file of examples/ as it is, but for its images: the cluster has no registry. */
export function applyExample(namespace, name) {
  const input = readFileSync(join(ROOT, 'examples', name), 'utf8').replaceAll('node:24-alpine', NODE_IMAGE);
  return kubectl(['apply', `--namespace=${namespace}`, '--filename=-'], { input });
}

export const sidecarStatus = ({ status }) => status.initContainerStatuses?.find(({ name }) => name === SIDECAR);
export const hasEnded = ({ status }) => ['Succeeded', 'Failed'].includes(status.phase);
