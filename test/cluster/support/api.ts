// A client for the API server that keeps its connections open. It is independent of the product's own client.
import { once } from 'node:events';
import { Agent, request as httpsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { API_VERSION, KIND_NAMES } from '../../../shared/api/group.ts';
import { output } from '../harness/processes.ts';
import { evidence } from '../leaks/evidence.ts';

/** Kinds that can be named alone. Any other is written with its version: `flowcontrol.apiserver.k8s.io/v1/FlowSchema`. */
const KINDS_BY_VERSION = {
  v1: 'ConfigMap Event LimitRange Namespace Node Pod ResourceQuota Secret Service ServiceAccount',
  'apps/v1': 'DaemonSet Deployment ReplicaSet StatefulSet',
  'batch/v1': 'CronJob Job',
  'rbac.authorization.k8s.io/v1': 'ClusterRole ClusterRoleBinding Role RoleBinding',
  'authorization.k8s.io/v1': 'SelfSubjectAccessReview SubjectAccessReview',
  'admissionregistration.k8s.io/v1': 'MutatingWebhookConfiguration ValidatingWebhookConfiguration',
  'apiextensions.k8s.io/v1': 'CustomResourceDefinition',
  'discovery.k8s.io/v1': 'EndpointSlice',
  [API_VERSION]: Object.keys(KIND_NAMES).join(' '),
};

const PATCH_TYPES = {
  merge: 'application/merge-patch+json',
  json: 'application/json-patch+json',
  strategic: 'application/strategic-merge-patch+json',
};

const kubeconfig = JSON.parse(await output('kubectl', ['config', 'view', '--minify', '--flatten', '--output=json']));
const [{ cluster }] = kubeconfig.clusters;
const [{ user }] = kubeconfig.users;
const decode = (data) => data && Buffer.from(data, 'base64');
const connection = { keepAlive: true, ca: decode(cluster['certificate-authority-data']) };
const adminAgent = new Agent({
  ...connection,
  cert: decode(user['client-certificate-data']),
  key: decode(user['client-key-data']),
});

function typeOf(name) {
  const kind = name.split('/').at(-1);
  const apiVersion = name.includes('/')
    ? name.slice(0, -kind.length - 1)
    : Object.keys(KINDS_BY_VERSION).find((version) => KINDS_BY_VERSION[version].split(' ').includes(kind));
  if (!apiVersion) throw new Error(`Write ${kind} with its API version, as GROUP/VERSION/${kind}.`);
  return { apiVersion, kind };
}

/** The path of an object, or without `name` of a collection. An empty `namespace` means the whole cluster. */
export function pathOf(kindName, namespace, name) {
  const { apiVersion, kind } = typeOf(kindName);
  const plural = `${kind.toLowerCase().replace(/s$/, 'se').replace(/cy$/, 'cie')}s`;
  const scope = namespace ? ['namespaces', namespace] : [];
  return ['', apiVersion === 'v1' ? 'api' : 'apis', apiVersion, ...scope, plural, ...(name ? [name] : [])].join('/');
}

function warningsOf(response) {
  const quoted = (response.headersDistinct.warning ?? []).map((header) => /^299 - "(.*)"$/.exec(header)[1]);
  return quoted.map((warning) => Buffer.from(warning.replace(/\\(.)/g, '$1'), 'latin1').toString());
}

function createClient(identity, agent = adminAgent) {
  /** Sends a request and gives the response as a stream. */
  async function open(method, path, body, { query, contentType = 'application/json', signal } = {}) {
    const url = `${cluster.server}${path}${query ? `?${new URLSearchParams(query)}` : ''}`;
    const content = body === undefined ? '' : JSON.stringify(body);
    const headers = { 'content-type': contentType, 'content-length': Buffer.byteLength(content), ...identity };
    const [response] = await once(httpsRequest(url, { method, agent, headers, signal }).end(content), 'response');
    return response;
  }

  /** Gives `{ status, body, warnings }`, whatever the status. */
  async function request(method, path, body, options) {
    const response = await open(method, path, body, options);
    const [status, content, warnings] = [response.statusCode, await text(response), warningsOf(response)];
    if (status >= 400) evidence.shown('refusals', `${method} ${path}`, content);
    if (warnings.length > 0) evidence.shown('warnings', `${method} ${path}`, warnings.join('\n'));
    const isJson = response.headers['content-type']?.startsWith('application/json');
    return { status, body: isJson ? JSON.parse(content) : content, warnings };
  }

  /** Gives the body, or throws an error with `status`. Warnings are added to the array `options.warnings`. */
  async function send(method, path, content, options) {
    const { status, body, warnings } = await request(method, path, content, options);
    options?.warnings?.push(...warnings);
    if (status >= 400) throw Object.assign(new Error(body.message ?? body), { status, body });
    return body;
  }

  function write(method, given, name, options) {
    const object = given.apiVersion ? given : { ...given, ...typeOf(given.kind) };
    const path = pathOf(`${object.apiVersion}/${object.kind}`, object.metadata?.namespace, name);
    return send(method, path, object, options);
  }

  function unlessMissing(error) {
    if (error.status !== 404) throw error;
  }

  return {
    open,
    request,
    send,
    get: (kind, namespace, name) => send('GET', pathOf(kind, namespace, name)),
    find: (kind, namespace, name) => send('GET', pathOf(kind, namespace, name)).catch(unlessMissing),
    list: async (kind, namespace, query) => (await send('GET', pathOf(kind, namespace), undefined, { query })).items,
    create: (object, options) => write('POST', object, undefined, options),
    replace: (object, options) => write('PUT', object, object.metadata.name, options),
    /** Server-side apply. */
    apply: (object, options) =>
      write('PATCH', object, object.metadata.name, {
        ...options,
        contentType: 'application/apply-patch+yaml',
        query: { fieldManager: 'test', force: 'true', ...options?.query },
      }),
    patch: (kind, namespace, name, patch, { type = 'merge', ...options } = {}) =>
      send('PATCH', pathOf(kind, namespace, name), patch, { contentType: PATCH_TYPES[type], ...options }),
    /** Succeeds if the object is already gone. */
    remove: (kind, namespace, name, deleteOptions) =>
      send('DELETE', pathOf(kind, namespace, name), deleteOptions).catch(unlessMissing),
    /** Sends no client certificate, which the API server would prefer to the token. */
    withToken: (token, agentOptions) =>
      createClient({ authorization: `Bearer ${token}` }, new Agent({ ...agentOptions, ca: connection.ca })),
    as: (username, groups = [], extra = {}) =>
      createClient({
        ...identity,
        'impersonate-user': username,
        ...(groups.length > 0 && { 'impersonate-group': groups }),
        ...Object.fromEntries(
          Object.entries(extra).map(([key, value]) => [`impersonate-extra-${encodeURIComponent(key)}`, value]),
        ),
      }),
  };
}

/** Acts as the cluster's administrator. */
export const api = createClient(user.token ? { authorization: `Bearer ${user.token}` } : {});

/** A Secret's entries as bytes. */
export async function secretData(namespace, name) {
  const { data = {} } = await api.get('Secret', namespace, name);
  return Object.fromEntries(Object.entries(data).map(([entry, value]) => [entry, Buffer.from(value, 'base64')]));
}
