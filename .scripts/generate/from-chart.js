// The plain manifests, which Helm renders from the chart, each as [path, content].
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { CHART } from '../../test/cluster/harness/places.ts';
import { output } from '../../test/cluster/harness/processes.ts';
import { generatedYaml } from './from-source.js';

const NAMESPACE = {
  apiVersion: 'v1',
  kind: 'Namespace',
  metadata: { name: 'qubessec-system', labels: { 'pod-security.kubernetes.io/enforce': 'restricted' } },
};

const KUSTOMIZATION = {
  apiVersion: 'kustomize.config.k8s.io/v1beta1',
  kind: 'Kustomization',
  resources: ['install.yaml'],
  configurations: ['kustomize-fields.yaml'],
};

/** The sidecar's image is the value of a variable, where an overlay's `images` would not look. */
const KUSTOMIZE_FIELDS = { images: [{ kind: 'Deployment', path: 'spec/template/spec/containers[]/env[]/value' }] };

function withoutHelm(object) {
  for (const { labels, annotations } of [object.metadata, object.spec?.template?.metadata ?? {}]) {
    delete labels?.['app.kubernetes.io/managed-by'];
    delete annotations?.['helm.sh/resource-policy'];
  }
  return object;
}

export async function filesFromChart() {
  const rendered = await output('helm', ['template', 'qubessec', CHART, `--namespace=${NAMESPACE.metadata.name}`]);
  const objects = parseAllDocuments(rendered, { version: '1.1' }).map((document) => withoutHelm(document.toJS()));
  const file = (name, ...documents) => [join('manifests', name), generatedYaml('the chart', ...documents)];
  return [
    file('install.yaml', NAMESPACE, ...objects),
    file('kustomization.yaml', KUSTOMIZATION),
    file('kustomize-fields.yaml', KUSTOMIZE_FIELDS),
  ];
}
