import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { connect } from '../../../cli/cluster/connection.ts';
import { loadKubeConfig } from '../../../cli/cluster/kubeconfig.ts';
import { scratchFolder } from '../../support/offline.ts';

/** Every file has a cluster of the same name, whose address ends in the name of the file's context. */
function kubeconfig(name, { namespace, path = join(scratchFolder(), 'config') } = {}) {
  const clusters = [{ name: 'cluster', cluster: { server: `https://127.0.0.1:1/${name}` } }];
  const contexts = [{ name, context: { cluster: 'cluster', namespace } }];
  writeFileSync(path, JSON.stringify({ clusters, contexts, 'current-context': name }));
  return path;
}

const serverOf = (options, env) => loadKubeConfig(options, env).getCurrentCluster().server;

describe('the kubeconfig', () => {
  it('comes from --kubeconfig, else KUBECONFIG, else the home folder', () => {
    const HOME = scratchFolder();
    mkdirSync(join(HOME, '.kube'));
    kubeconfig('home', { path: join(HOME, '.kube/config') });
    const KUBECONFIG = kubeconfig('variable');

    expect(serverOf({ kubeconfig: kubeconfig('flag') }, { HOME, KUBECONFIG })).toMatch(/flag$/);
    expect(serverOf({}, { HOME, KUBECONFIG })).toMatch(/variable$/);
    expect(serverOf({}, { HOME })).toMatch(/home$/);
  });

  it('is merged from several files as kubectl does: the first wins, and a missing one is passed over', () => {
    const env = { KUBECONFIG: [join(scratchFolder(), 'absent'), kubeconfig('a'), kubeconfig('b')].join(delimiter) };
    expect(loadKubeConfig({}, env).getCurrentContext()).toBe('a');
    expect(serverOf({ context: 'b' }, env)).toMatch(/a$/);
  });

  it('never falls back to another cluster', () => {
    expect(() => serverOf({}, { HOME: scratchFolder() })).toThrow(/no kubeconfig at/);
    expect(() => serverOf({ kubeconfig: 'absent' }, { KUBECONFIG: kubeconfig('a') })).toThrow(
      /Cannot read the kubeconfig/,
    );
    expect(() => serverOf({ context: 'b' }, { KUBECONFIG: kubeconfig('a') })).toThrow(/no context "b".*one of "a"/);
  });

  it('is not quoted when it does not parse', () => {
    const path = join(scratchFolder(), 'config');
    writeFileSync(path, 'users:\n- user:\n    token: hunter2\n   x: [');
    expect(() => serverOf({ kubeconfig: path }, {})).toThrow(
      /^"[^"]+" is not a kubeconfig\. "kubectl config view" says why\.$/,
    );
  });

  it.each([
    [{}, undefined, 'default'],
    [{}, 'shop', 'shop'],
    [{ namespace: 'bank' }, 'shop', 'bank'],
    [{ allNamespaces: true }, 'shop', ''],
  ])('with the flags %j and the namespace %s means %j', async (options, namespace, expected) => {
    const connection = await connect(options, { KUBECONFIG: kubeconfig('a', { namespace }) });
    connection.client.close();
    expect(connection.namespace).toBe(expected);
  });
});
