// AdmissionReviews as the API server sends them.
import { randomUUID } from 'node:crypto';
import { endpointOf } from '../../../shared/api/paths.ts';
import { prefixed } from '../../support/pods.ts';
import { USER } from './population.ts';

/** `changes` replace fields of the request. */
export function reviewOf(object, changes = {}) {
  const { group, plural } = endpointOf(object.kind);
  const kind = { group, version: 'v1', kind: object.kind };
  const resource = { group, version: 'v1', resource: plural };
  const request = {
    uid: randomUUID(),
    kind,
    resource,
    requestKind: kind,
    requestResource: resource,
    namespace: object.metadata.namespace,
    operation: 'CREATE',
    userInfo: USER,
    object,
    oldObject: null,
    dryRun: false,
    options: { kind: 'CreateOptions', apiVersion: 'meta.k8s.io/v1' },
    ...changes,
  };
  return { kind: 'AdmissionReview', apiVersion: 'admission.k8s.io/v1', request };
}

function appContainer(app) {
  const probe = (path) => ({
    httpGet: { path, port: 'http', scheme: 'HTTP' },
    ...{ timeoutSeconds: 1, periodSeconds: 10, successThreshold: 1, failureThreshold: 3 },
  });
  const settings = ['DATABASE', 'CACHE', 'QUEUE', 'TRACING', 'BILLING', 'SEARCH'];
  return {
    name: 'app',
    image: `registry.example.com/shop/${app}:4.2.1`,
    args: ['--port=8080', '--config=/etc/app/config.yaml'],
    ports: [{ name: 'http', containerPort: 8080, protocol: 'TCP' }],
    env: settings.map((name) => ({ name: `${name}_URL`, value: `https://${name.toLowerCase()}.example.com/${app}` })),
    resources: { limits: { memory: '512Mi' }, requests: { cpu: '250m', memory: '256Mi' } },
    volumeMounts: [
      { name: 'config', readOnly: true, mountPath: '/etc/app' },
      { name: 'kube-api-access-x7k2p', readOnly: true, mountPath: '/var/run/secrets/kubernetes.io/serviceaccount' },
    ],
    livenessProbe: probe('/healthz'),
    readinessProbe: probe('/readyz'),
    terminationMessagePath: '/dev/termination-log',
    terminationMessagePolicy: 'File',
    imagePullPolicy: 'IfNotPresent',
  };
}

/** A Deployment's Pod of 3 KB, with the defaults that the API server has filled in by the time it asks a webhook. */
function deploymentPod(namespace, app, annotations) {
  const owner = { apiVersion: 'apps/v1', kind: 'ReplicaSet', name: `${app}-6d4cf56db6`, uid: randomUUID() };
  const tolerate = (key) => ({ key, operator: 'Exists', effect: 'NoExecute', tolerationSeconds: 300 });
  const sources = [
    { serviceAccountToken: { expirationSeconds: 3607, path: 'token' } },
    { configMap: { name: 'kube-root-ca.crt', items: [{ key: 'ca.crt', path: 'ca.crt' }] } },
    {
      downwardAPI: { items: [{ path: 'namespace', fieldRef: { apiVersion: 'v1', fieldPath: 'metadata.namespace' } }] },
    },
  ];
  return {
    kind: 'Pod',
    apiVersion: 'v1',
    metadata: {
      generateName: `${owner.name}-`,
      namespace,
      labels: { 'app.kubernetes.io/name': app, 'app.kubernetes.io/part-of': 'shop', 'pod-template-hash': '6d4cf56db6' },
      annotations: { 'prometheus.io/scrape': 'true', ...prefixed(annotations) },
      ownerReferences: [{ ...owner, controller: true, blockOwnerDeletion: true }],
    },
    spec: {
      volumes: [
        { name: 'config', configMap: { name: app, defaultMode: 420 } },
        { name: 'kube-api-access-x7k2p', projected: { sources, defaultMode: 420 } },
      ],
      containers: [appContainer(app)],
      restartPolicy: 'Always',
      terminationGracePeriodSeconds: 30,
      dnsPolicy: 'ClusterFirst',
      serviceAccountName: 'default',
      serviceAccount: 'default',
      securityContext: { runAsUser: 1000, runAsNonRoot: true },
      schedulerName: 'default-scheduler',
      tolerations: [tolerate('node.kubernetes.io/not-ready'), tolerate('node.kubernetes.io/unreachable')],
      priority: 0,
      enableServiceLinks: true,
      preemptionPolicy: 'PreemptLowerPriority',
    },
    status: {},
  };
}

/** Five Pods for one set of `appKeys`, each with other annotations. The last needs a right in `neighbour`. */
export function podReviews(namespace, number, neighbour) {
  const info = () => randomUUID().replaceAll('-', '');
  return [
    { encapsulate: `inbox-${number}`, info: info() },
    { decapsulate: `ledger-${number}`, ciphertext: `ledger-${number}-sender`, info: info() },
    { certificate: `web-${number}` },
    { sign: `signer-${number}` },
    { encapsulate: `${neighbour}/ledger-0`, info: info() },
  ].map((annotations, sort) => reviewOf(deploymentPod(namespace, `app-${number}-${sort}`, annotations)));
}
