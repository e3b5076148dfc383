import { type Command, InvalidArgumentError, Option } from 'commander';
import { isDnsLabel } from '../../shared/kubernetes/names.ts';
import type { Client } from '../../webhook/cluster/client.ts';
import type { Io } from '../io/io.ts';

export interface ClusterOptions {
  readonly namespace?: string;
  readonly allNamespaces?: boolean;
  readonly context?: string;
  readonly kubeconfig?: string;
}

export interface Connection {
  readonly client: Client;
  /** From `-n`, else from the context, else `default`. Empty with `-A`. */
  readonly namespace: string;
}

function parseNamespace(value: string): string {
  if (isDnsLabel(value)) return value;
  throw new InvalidArgumentError('A namespace has up to 63 lower-case letters, digits and "-".');
}

export function namespaceOption(description: string): Option {
  return new Option('-n, --namespace <name>', description).argParser(parseNamespace);
}

/** kubectl's flags for choosing a cluster and a namespace in it. */
export function withClusterOptions(command: Command, namespace = 'the namespace, if not that of the context'): Command {
  return command
    .addOption(namespaceOption(namespace))
    .option('--context <name>', 'the kubeconfig context, if not the current one')
    .option('--kubeconfig <file>', 'the kubeconfig, if not $KUBECONFIG or ~/.kube/config');
}

export function allNamespacesOption(): Option {
  return new Option('-A, --all-namespaces', 'every namespace').conflicts('namespace');
}

/** Nothing is sent until the client is used. Close it when done. */
export async function connect(options: ClusterOptions, env: Io['env'] = process.env): Promise<Connection> {
  const [{ loadKubeConfig }, { createClient }] = await Promise.all([
    import('./kubeconfig.ts'),
    import('../../webhook/cluster/client.ts'),
  ]);
  const config = loadKubeConfig(options, env);
  // A login in a browser can take longer than a request may.
  await config.logIn();
  const usual = config.getContextObject(config.getCurrentContext())?.namespace ?? 'default';
  return { client: createClient(config), namespace: options.allNamespaces ? '' : (options.namespace ?? usual) };
}

export async function withConnection(
  options: ClusterOptions,
  io: Io,
  work: (connection: Connection) => Promise<void>,
): Promise<void> {
  const connection = await connect(options, io.env);
  try {
    await work(connection);
  } finally {
    connection.client.close();
  }
}
