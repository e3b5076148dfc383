import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { OLDEST, usesOldest } from './versions.ts';

export const ROOT = resolve(import.meta.dirname, '../../..');
export const CHART = join(ROOT, 'manifests/chart');

/** Everything slow to make lives outside the checkout, so that every clone shares it. */
export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'qubessec');
export const PROGRAMS = join(CACHE, 'bin');
/** The conda environment that holds the oldest supported Kubernetes, and Helm 3. */
export const OLDEST_PROGRAMS = join(CACHE, `kubernetes-${OLDEST.version}`);
export const IMAGE_CACHE = join(CACHE, 'images');
/** The local node's configuration, data and logs. */
export const STATE = join(CACHE, 'cluster');
/** The API server's record of writes to Pods and to our resources, as lines of JSON. */
export const AUDIT_LOG = join(STATE, 'logs/audit.log');

/** False when QUBESSEC_TEST_KUBECONFIG names a cluster to use in its place. */
export const hasLocalNode = !process.env.QUBESSEC_TEST_KUBECONFIG;
export const KUBECONFIG = hasLocalNode ? join(STATE, 'kubeconfig') : resolve(process.env.QUBESSEC_TEST_KUBECONFIG);

const programFolders = [...(usesOldest ? [join(OLDEST_PROGRAMS, 'bin')] : []), PROGRAMS];
export const clusterEnvironment = { KUBECONFIG, PATH: [...programFolders, process.env.PATH].join(delimiter) };
