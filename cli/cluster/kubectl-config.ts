/* The parts of a kubeconfig that kubectl honours and client-node does not. */
import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { resolve } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { z } from 'zod';
import { QubessecError } from '../../shared/errors.ts';
import type { Io } from '../io/io.ts';
import { credentialFrom, type ExecCredential, execSchema } from './exec-plugin.ts';
import { proxyFor } from './proxy.ts';

const userSchema = z.object({
  exec: execSchema.nullish(),
  tokenFile: z.string().nullish(),
  'as-uid': z.string().nullish(),
  'as-groups': z.array(z.string()).nullish(),
  'as-user-extra': z.record(z.string(), z.array(z.string())).nullish(),
});
const clusterSchema = z.looseObject({
  extensions: z.array(z.object({ name: z.string(), extension: z.unknown() })).nullish(),
});
/** kubectl minds a faulty entry only when it is the one in use, so each is parsed when it is needed. */
const entriesSchema = z.array(z.looseObject({ name: z.unknown() })).catch([]);
const fileSchema = z.object({ users: entriesSchema, clusters: entriesSchema });

const EXEC_EXTENSION = 'client.authentication.k8s.io/exec';

/** A kubeconfig file as YAML gives it, and the folder that its paths are relative to. */
export interface KubeconfigFile {
  readonly content: unknown;
  readonly folder: string;
}

export class KubectlConfig extends KubeConfig {
  readonly #files: readonly KubeconfigFile[];
  readonly #env: Io['env'];

  constructor(files: readonly KubeconfigFile[], env: Io['env']) {
    super();
    this.#files = files;
    this.#env = env;
  }

  /** The first file to define a name wins. */
  #entry(type: 'user' | 'cluster'): { fields: unknown; folder: string } {
    const wanted = this.getContextObject(this.currentContext)?.[type];
    for (const { content, folder } of this.#files) {
      const entry = fileSchema.parse(content)[`${type}s`].find(({ name }) => name === wanted);
      if (entry) return { fields: entry[type] ?? {}, folder };
    }
    return { fields: {}, folder: '' };
  }

  #user(): z.infer<typeof userSchema> & { folder: string } {
    const { fields, folder } = this.#entry('user');
    const { data, error } = userSchema.safeParse(fields);
    if (data) return { ...data, folder };
    const field = error.issues[0]?.path.join('.') ?? '';
    throw new QubessecError(
      'bad_kubeconfig',
      `The kubeconfig's user has no valid ${field}. "kubectl config view" shows it.`,
    );
  }

  override getCurrentCluster(): ReturnType<KubeConfig['getCurrentCluster']> {
    const cluster = super.getCurrentCluster();
    return cluster && { ...cluster, proxyUrl: cluster.proxyUrl ?? proxyFor(cluster.server, this.#env) };
  }

  /** Without `exec`, which `logIn` runs. And never none, for then the library would ignore the cluster's CA. */
  override getCurrentUser(): ReturnType<KubeConfig['getCurrentUser']> {
    return { name: '', ...super.getCurrentUser(), exec: undefined };
  }

  async #clusterInfo(): Promise<object> {
    const { server, tlsServerName, skipTLSVerify, caData, caFile } = this.getCurrentCluster() ?? {};
    const { extensions, 'proxy-url': proxy } = clusterSchema.parse(this.#entry('cluster').fields);
    return {
      server,
      'tls-server-name': tlsServerName,
      'insecure-skip-tls-verify': skipTLSVerify,
      'certificate-authority-data': caFile ? await readFile(caFile, 'base64') : caData,
      'proxy-url': proxy,
      config: extensions?.find(({ name }) => name === EXEC_EXTENSION)?.extension,
    };
  }

  /** Runs the credential plug-in, unless the user has a token or a certificate, or the last answer is still valid. */
  async logIn(): Promise<ExecCredential> {
    const { exec, tokenFile, folder } = this.#user();
    const { token, certData, certFile } = this.getCurrentUser() ?? {};
    if (!exec || [token, tokenFile, certData, certFile].some(Boolean)) return {};
    const command = /[\\/]/.test(exec.command) ? resolve(folder, exec.command) : exec.command;
    return credentialFrom({ ...exec, command }, exec.provideClusterInfo ? await this.#clusterInfo() : {}, this.#env);
  }

  override async applyToHTTPSOptions(options: RequestOptions): Promise<void> {
    const { token, clientCertificateData, clientKeyData } = await this.logIn();
    // Before the library's turn, since it copies the certificate into a proxy's agent.
    if (clientCertificateData && clientKeyData)
      Object.assign(options, { cert: clientCertificateData, key: clientKeyData });
    await super.applyToHTTPSOptions(options);

    const user = this.#user();
    const bearer = user.tokenFile ? (await readFile(resolve(user.folder, user.tokenFile), 'utf8')).trim() : token;
    const extra = Object.entries(user['as-user-extra'] ?? {});
    const headers = Object.entries({
      Authorization: bearer && `Bearer ${bearer}`,
      'Impersonate-Uid': user['as-uid'],
      'Impersonate-Group': user['as-groups'],
      ...Object.fromEntries(extra.map(([name, values]) => [`Impersonate-Extra-${encodeURIComponent(name)}`, values])),
    });
    Object.assign((options.headers ??= {}), Object.fromEntries(headers.filter(([, value]) => value)));
  }
}
