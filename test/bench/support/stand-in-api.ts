// As much of an API server as the built webhook needs, so that it can be measured with the processors to itself.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { apiPath } from '../../../shared/api/paths.ts';
import { WATCHED_KINDS } from '../../../webhook/cluster/informers.ts';
import { afterwards } from '../../cluster/support/cleanup.ts';

const CONFIGURATIONS = ['MutatingWebhookConfiguration', 'ValidatingWebhookConfiguration'];

/** Serves the contents of a memory cluster, and grants every permission. Gives its URL and the mutating webhook's address. */
export async function serveApi(cluster) {
  const clientConfig = { service: { namespace: 'qubessec-system', name: 'qubessec' } };
  const configurations = CONFIGURATIONS.map((kind) => ({
    kind,
    metadata: { name: 'qubessec' },
    webhooks: [{ name: 'all', failurePolicy: 'Ignore', clientConfig: structuredClone(clientConfig) }],
  }));

  function answer(method, path, body) {
    if (body?.kind === 'SubjectAccessReview') return { status: { allowed: true } };
    if (body?.kind === 'TokenReview') {
      const { user, audience } = cluster.tokens.get(body.spec.token);
      return { status: { authenticated: true, audiences: [audience], user } };
    }
    if (body?.kind === 'Secret') return cluster.store(body);
    const [, namespace, name] = /^\/api\/v1\/namespaces\/(.+)\/secrets\/(.+)$/.exec(path) ?? [];
    if (name) return cluster.get('Secret', name, namespace);
    const configuration = configurations.find(({ kind }) => path === apiPath(kind, '', 'qubessec'));
    if (configuration && method === 'PATCH') {
      const { caBundle, service } = body.webhooks[0].clientConfig;
      configuration.webhooks[0].clientConfig = { caBundle, service: { ...clientConfig.service, ...service } };
    }
    if (configuration) return configuration;
    const listed = [...WATCHED_KINDS, ...CONFIGURATIONS].find((kind) => path === apiPath(kind, ''));
    if (listed) return { metadata: { resourceVersion: '1' }, items: cluster.list(listed) };
    const [, scope, plural, resource] = /^\/apis\/qubessec.io\/v1\/namespaces\/(.+)\/(.+)\/(.+)$/.exec(path) ?? [];
    const kind = WATCHED_KINDS.find((kind) => apiPath(kind, '').endsWith(`/${plural}`));
    return kind && cluster.get(kind, resource, scope);
  }

  const server = createServer(async (request, response) => {
    const [path, query] = request.url.split('?');
    if (query?.includes('watch=true')) return response.flushHeaders();
    const found = answer(request.method, path, request.method === 'GET' ? undefined : await json(request));
    response.writeHead(found ? 200 : 404).end(JSON.stringify(found ?? {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterwards(() => server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    mutating: () => configurations[0].webhooks[0].clientConfig,
  };
}
