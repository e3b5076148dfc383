// Of @kubernetes/client-node the programs use only KubeConfig, to read credentials. It imports the generated client of
// every API, and node-fetch, which loads a deprecated module of Node and so prints a warning at each start. They serve
// only makeApiClient() and applyToFetchOptions(), which nothing here calls.
const UNUSED = {
  './gen/index.js': 'export let createConfiguration, ServerConfiguration;',
  'node-fetch': 'export let Headers;',
};

export const kubeConfigOnly = {
  name: 'kubeconfig-only',
  setup(build) {
    const namespace = 'unused';
    build.onResolve({ filter: /^(\.\/gen\/index\.js|node-fetch)$/ }, ({ path, importer }) =>
      /client-node[\\/]dist[\\/]config\.js$/.test(importer) ? { path, namespace } : undefined,
    );
    build.onLoad({ filter: /^/, namespace }, ({ path }) => ({ contents: UNUSED[path] }));
  },
};
