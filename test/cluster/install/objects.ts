// The objects that the tests of the install share.
import { parseAllDocuments } from 'yaml';
import { API_VERSION } from '../../../shared/api/group.ts';
import { CHART, RELEASE, SYSTEM_NAMESPACE, helm } from '../support/index.ts';

export function keyPair(namespace, name, spec = { algorithm: 'ML-KEM-768' }) {
  return { apiVersion: API_VERSION, kind: 'QuantumKEMKeyPair', metadata: { namespace, name }, spec };
}

export const EVERY_OPTION = {
  grafanaDashboard: { enabled: true },
  imagePullSecrets: [{ name: 'pull' }],
  networkPolicy: { enabled: true, metricsFrom: [{ namespaceSelector: { matchLabels: { team: 'monitoring' } } }] },
  policy: { preset: 'fips' },
  prometheusRule: { enabled: true, labels: { release: 'prometheus' } },
  serviceMonitor: { enabled: true, labels: { release: 'prometheus' } },
  sync: { enabled: true },
  tls: { certManager: { enabled: true }, client: { ca: '-----BEGIN CERTIFICATE-----', names: ['kube-apiserver'] } },
};

export function render(values = {}) {
  return helm(['template', RELEASE, CHART, `--namespace=${SYSTEM_NAMESPACE}`, '--values=-'], { input: values });
}

export function objectsIn(manifests) {
  return parseAllDocuments(manifests, { version: '1.1' }).map((document) => document.toJS());
}
