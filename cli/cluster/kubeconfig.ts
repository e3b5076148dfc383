import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { QubessecError } from '../../shared/errors.ts';
import { quote } from '../../shared/problems.ts';
import { fileError, inputName } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import type { ClusterOptions } from './connection.ts';

function loadFile(path: string): KubeConfig {
  const config = new KubeConfig();
  try {
    // kubectl minds an incomplete entry only when it is the one in use.
    config.loadFromFile(path, { onInvalidEntry: 'filter' });
  } catch (error) {
    if (error instanceof Error && 'errno' in error) throw fileError('read the kubeconfig', inputName(path), error);
    // The parser's message would quote the lines around the fault, and they may hold a token.
    throw new QubessecError(
      'bad_kubeconfig',
      `${inputName(path)} is not a kubeconfig. "kubectl config view" says why.`,
    );
  }
  return config;
}

/** kubectl's rule for several files: the first to set something wins. The library's own merge lets the last win. */
function merge(configs: readonly KubeConfig[]): KubeConfig {
  const merged = new KubeConfig();
  merged.loadFromOptions({
    clusters: configs.flatMap(({ clusters }) => clusters),
    users: configs.flatMap(({ users }) => users),
    contexts: configs.flatMap(({ contexts }) => contexts),
    currentContext: configs.find(({ currentContext }) => currentContext)?.currentContext ?? '',
  });
  return merged;
}

function findConfig({ kubeconfig }: ClusterOptions, env: Io['env']): KubeConfig {
  if (kubeconfig !== undefined) return loadFile(kubeconfig);
  const paths = env.KUBECONFIG ? env.KUBECONFIG.split(delimiter) : [join(env.HOME ?? homedir(), '.kube', 'config')];
  const present = paths.filter((path) => existsSync(path));
  if (present.length > 0) return merge(present.map(loadFile));
  if (!env.KUBERNETES_SERVICE_HOST) {
    const message = `There is no kubeconfig at ${paths.map(inputName).join(' or ')}. Name one with --kubeconfig.`;
    throw new QubessecError('no_cluster', message);
  }
  const config = new KubeConfig();
  config.loadFromCluster();
  return config;
}

/** The cluster that kubectl would talk to, given the same flags and environment. */
export function loadKubeConfig(options: ClusterOptions, env: Io['env']): KubeConfig {
  const config = findConfig(options, env);
  const context = options.context ?? config.currentContext;
  const known = config.contexts.map(({ name }) => name);
  if (!known.includes(context)) {
    const problem = context ? `no context ${quote(context)}` : 'no current context';
    const remedy = known.length > 0 ? `Give --context one of ${known.map(quote).join(', ')}.` : 'Add one.';
    throw new QubessecError('no_cluster', `The kubeconfig has ${problem}. ${remedy}`);
  }
  config.setCurrentContext(context);
  return config;
}
