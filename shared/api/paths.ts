import { POD_REQUEST_KIND, POD_REQUEST_PLURAL } from './pod-request.ts';
import { QubessecError } from '../errors.ts';
import { API_VERSION, GROUP, KIND_NAMES, isQuantumKind } from './group.ts';

/** Where the API server serves a kind. `group` is empty for the core API. */
export interface Endpoint {
  readonly group: string;
  readonly apiVersion: string;
  readonly plural: string;
}

function builtIn(group: string, plural: string): Endpoint {
  return { group, apiVersion: group ? `${group}/v1` : 'v1', plural };
}

const BUILT_IN = new Map([
  ['Secret', builtIn('', 'secrets')],
  ['Pod', builtIn('', 'pods')],
  ['Namespace', builtIn('', 'namespaces')],
  ['LimitRange', builtIn('', 'limitranges')],
  ['ServiceAccount', builtIn('', 'serviceaccounts')],
  ['Deployment', builtIn('apps', 'deployments')],
  ['ReplicaSet', builtIn('apps', 'replicasets')],
  ['StatefulSet', builtIn('apps', 'statefulsets')],
  ['DaemonSet', builtIn('apps', 'daemonsets')],
  ['Job', builtIn('batch', 'jobs')],
  ['CronJob', builtIn('batch', 'cronjobs')],
  ['Ingress', builtIn('networking.k8s.io', 'ingresses')],
  ['SubjectAccessReview', builtIn('authorization.k8s.io', 'subjectaccessreviews')],
  ['TokenReview', builtIn('authentication.k8s.io', 'tokenreviews')],
  ['CustomResourceDefinition', builtIn('apiextensions.k8s.io', 'customresourcedefinitions')],
  ['MutatingWebhookConfiguration', builtIn('admissionregistration.k8s.io', 'mutatingwebhookconfigurations')],
  ['ValidatingWebhookConfiguration', builtIn('admissionregistration.k8s.io', 'validatingwebhookconfigurations')],
]);

export function endpointOf(kind: string): Endpoint {
  if (isQuantumKind(kind)) return { group: GROUP, apiVersion: API_VERSION, plural: KIND_NAMES[kind].plural };
  if (kind === POD_REQUEST_KIND) return { group: GROUP, apiVersion: API_VERSION, plural: POD_REQUEST_PLURAL };
  const endpoint = BUILT_IN.get(kind);
  if (!endpoint) throw new Error(`The API path of ${kind} is not known.`);
  return endpoint;
}

function segment(text: string): string {
  // Percent-encoding leaves these two as they are, and a URL would resolve them.
  if (text === '.' || text === '..') throw new QubessecError('invalid_name', `"${text}" cannot name an object.`);
  return encodeURIComponent(text);
}

/** The path of one object, or without `name` of a collection. An empty `namespace` means the whole cluster. */
export function apiPath(kind: string, namespace: string, name?: string): string {
  const { group, apiVersion, plural } = endpointOf(kind);
  if (name === '') throw new QubessecError('invalid_name', `A ${kind} needs a name.`);
  const scope = namespace ? `/namespaces/${segment(namespace)}` : '';
  return `/${group ? 'apis' : 'api'}/${apiVersion}${scope}/${plural}${name === undefined ? '' : `/${segment(name)}`}`;
}
