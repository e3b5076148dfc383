import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { parse } from 'yaml';
import { QubessecError } from '../../shared/errors.ts';
import { isRecord } from '../../shared/kubernetes/objects.ts';
import { quote } from '../../shared/problems.ts';
import { textOf } from '../io/encodings.ts';
import { fileError, inputName } from '../io/input.ts';
import type { Io } from '../io/io.ts';
import type { ClusterOptions } from './connection.ts';
import { type KubeconfigFile, KubectlConfig } from './kubectl-config.ts';

function loadFile(path: string): KubeconfigFile & { config: KubeConfig } {
  const config = new KubeConfig();
  const folder = dirname(resolve(path));
  try {
    // An empty file is an empty configuration.
    const content: unknown = parse(textOf(readFileSync(path)), { merge: true, logLevel: 'error' }) ?? {};
    if (!isRecord(content)) throw new Error('not a mapping');
    // kubectl minds an incomplete entry only when it is the one in use.
    config.loadFromString(JSON.stringify(content), { onInvalidEntry: 'filter' });
    config.makePathsAbsolute(folder);
    return { config, content, folder };
  } catch (error) {
    if (error instanceof Error && 'errno' in error) throw fileError('read the kubeconfig', inputName(path), error);
    // The parser's message would quote the lines around the fault, and they may hold a token.
    throw new QubessecError(
      'bad_kubeconfig',
      `${inputName(path)} is not a kubeconfig. "kubectl config view" says why.`,
    );
  }
}

/** kubectl's rule for several files: the first to set something wins. The library's own merge lets the last win. */
function merge(paths: readonly string[], env: Io['env']): KubectlConfig {
  const files = paths.map(loadFile);
  const configs = files.map(({ config }) => config);
  const merged = new KubectlConfig(files, env);
  merged.loadFromOptions({
    clusters: configs.flatMap(({ clusters }) => clusters),
    users: configs.flatMap(({ users }) => users),
    contexts: configs.flatMap(({ contexts }) => contexts),
    currentContext: configs.find(({ currentContext }) => currentContext)?.currentContext ?? '',
  });
  return merged;
}

function findConfig({ kubeconfig }: ClusterOptions, env: Io['env']): KubectlConfig {
  if (kubeconfig !== undefined) return merge([kubeconfig], env);
  const paths = env.KUBECONFIG ? env.KUBECONFIG.split(delimiter) : [join(env.HOME ?? homedir(), '.kube', 'config')];
  const present = paths.filter((path) => existsSync(path));
  const config = merge(present, env);
  if (present.length === 0 && !env.KUBERNETES_SERVICE_HOST) {
    const message = `There is no kubeconfig at ${paths.map(inputName).join(' or ')}. Name one with --kubeconfig.`;
    throw new QubessecError('no_cluster', message);
  }
  if (present.length === 0) config.loadFromCluster();
  return config;
}

/** The cluster that kubectl would talk to, given the same flags and environment. */
export function loadKubeConfig(options: ClusterOptions, env: Io['env']): KubectlConfig {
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
