/* Runs a kubeconfig's credential plug-in as kubectl does. client-node's own runner hides its prompts. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { isatty } from 'node:tty';
import { z } from 'zod';
import { messageOf, QubessecError } from '../../shared/errors.ts';
import { parseBody } from '../../shared/kubernetes/api-client.ts';
import { quote } from '../../shared/problems.ts';
import type { Io } from '../io/io.ts';

export const execSchema = z.object({
  command: z.string(),
  apiVersion: z.string().nullish(),
  args: z.array(z.coerce.string()).nullish(),
  env: z.array(z.object({ name: z.string(), value: z.coerce.string() })).nullish(),
  installHint: z.string().nullish(),
  interactiveMode: z.string().nullish(),
  provideClusterInfo: z.boolean().nullish(),
});

const credentialSchema = z.object({
  token: z.string().nullish(),
  clientCertificateData: z.string().nullish(),
  clientKeyData: z.string().nullish(),
  expirationTimestamp: z.string().nullish(),
});

export type ExecPlugin = z.infer<typeof execSchema>;
export type ExecCredential = z.infer<typeof credentialSchema>;

/** By the command's environment, so that a command which connects twice asks the user to log in once. */
const cache = new WeakMap<Io['env'], Map<string, ExecCredential>>();

async function run(plugin: ExecPlugin, cluster: object, env: Io['env']): Promise<ExecCredential> {
  const { command, apiVersion, args, installHint, interactiveMode, provideClusterInfo } = plugin;
  const failure = (cause: string): QubessecError =>
    new QubessecError('no_credentials', `The kubeconfig's login program ${quote(command)} ${cause}`.trim());
  const interactive = interactiveMode !== 'Never' && isatty(0);
  if (interactiveMode === 'Always' && !interactive) throw failure('needs a terminal, and standard input is not one.');

  const info = {
    apiVersion,
    kind: 'ExecCredential',
    spec: { interactive, ...(provideClusterInfo && { cluster }) },
  };
  const variables = Object.fromEntries(plugin.env?.map(({ name, value }) => [name, value]) ?? []);
  const child = spawn(command, args ?? [], {
    env: { ...env, ...variables, KUBERNETES_EXEC_INFO: JSON.stringify(info) },
    stdio: [interactive ? 'inherit' : 'ignore', 'pipe', 'inherit'],
  });
  const [printed] = await Promise.all([text(child.stdout), once(child, 'close')]).catch((error: unknown) => {
    throw failure(`cannot be started: ${messageOf(error)}. ${installHint ?? ''}`);
  });
  if (child.exitCode !== 0) throw failure(`failed with ${child.signalCode ?? `exit code ${child.exitCode}`}.`);
  // What it printed is never quoted, since it may hold a token.
  const credential = z.object({ status: credentialSchema }).safeParse(parseBody(printed)).data?.status;
  if (credential?.token || credential?.clientKeyData) return credential;
  throw failure('printed no ExecCredential with a token or a client certificate.');
}

/** `cluster` is what the plug-in is told of the cluster, if it asks. */
export async function credentialFrom(plugin: ExecPlugin, cluster: object, env: Io['env']): Promise<ExecCredential> {
  const known = cache.get(env) ?? new Map<string, ExecCredential>();
  cache.set(env, known);
  const key = JSON.stringify([plugin, cluster]);
  const cached = known.get(key);
  const hasExpired = Date.parse(cached?.expirationTimestamp ?? '') <= Date.now();
  const credential = cached && !hasExpired ? cached : await run(plugin, cluster, env);
  known.set(key, credential);
  return credential;
}
