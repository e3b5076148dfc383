import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../../..');
export const CHART = join(ROOT, 'manifests/chart');

/** Everything slow to make lives outside the checkout, so that every clone shares it. */
export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'qubessec');
export const PROGRAMS = join(CACHE, 'bin');
export const IMAGE_CACHE = join(CACHE, 'images');
/** The local node's configuration, data and logs. */
export const STATE = join(CACHE, 'cluster');
/** The API server's record of writes to Pods and to our resources, as lines of JSON. */
export const AUDIT_LOG = join(STATE, 'logs/audit.log');

/** False when QUBESSEC_TEST_KUBECONFIG names a cluster to use in its place. */
export const hasLocalNode = !process.env.QUBESSEC_TEST_KUBECONFIG;
export const KUBECONFIG = hasLocalNode ? join(STATE, 'kubeconfig') : resolve(process.env.QUBESSEC_TEST_KUBECONFIG);

export const clusterEnvironment = { KUBECONFIG, PATH: `${PROGRAMS}${delimiter}${process.env.PATH}` };
