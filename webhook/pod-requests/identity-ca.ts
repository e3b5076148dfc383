// Whether a Pod may have an identity from a CA. Admission checks this for a new Pod, and so does each of its requests.
import { selects } from '../../shared/api/selector.ts';
import { findAlgorithm } from '../../shared/crypto/algorithms.ts';
import { isDnsLabel } from '../../shared/kubernetes/names.ts';
import type { User } from '../../shared/kubernetes/objects.ts';
import type { NamespacedName } from '../../shared/pod/plan.ts';
import { quote, type Problem } from '../../shared/problems.ts';
import type { Services } from '../admission/request.ts';
import { identitySettingsOf, type IdentitySettings } from '../kinds/certificate/identity.ts';
import type { PolicySubject } from '../policy/subject.ts';
import { lookUpResource, type ReadyResource } from '../references/lookup.ts';

const KIND = 'QuantumCertificate';
const DAY_SECONDS = 86_400;

export interface IdentityCA {
  readonly resource: ReadyResource;
  readonly settings: IdentitySettings;
}

/** Why a CA cannot be used. With `missing`, it may just not have been applied yet. */
export interface Unusable {
  readonly summary: string;
  readonly remedy: string;
  readonly missing?: true;
}

async function inspect(ca: NamespacedName, namespace: string, services: Services): Promise<IdentityCA | Unusable> {
  const subject = `${KIND} ${quote(ca.name)} in namespace ${quote(ca.namespace)}`;
  const found = await lookUpResource({ kind: KIND, ...ca }, { user: undefined, from: 'cache' }, services);
  if (found.state !== 'ready') {
    const [cause, remedy] =
      found.state === 'not-ready'
        ? ['is not ready', `See why with: kubectl -n ${ca.namespace} describe qc ${ca.name}`]
        : ['does not exist', 'Create it, with spec.identity.'];
    return { summary: `${subject} ${cause}.`, remedy, missing: true };
  }
  const settings = identitySettingsOf(found.resource);
  if (!settings) {
    return { summary: `${subject} is not an identity CA.`, remedy: 'Name one that was created with spec.identity.' };
  }
  const { namespaceSelector } = settings;
  if (namespaceSelector && !selects(namespaceSelector, await services.cache.namespaceLabels(namespace))) {
    return {
      summary: `${subject} does not select namespace ${quote(namespace)}.`,
      remedy: "Label the namespace to match the CA's spec.identity.namespaceSelector, or change that.",
    };
  }
  return { resource: found.resource, settings };
}

/** Using an identity CA takes no permission. Learning why one in another namespace cannot be used takes `get` on it. */
export async function findIdentityCA(
  ca: NamespacedName,
  { namespace, user }: { readonly namespace: string; readonly user: User },
  services: Services,
): Promise<IdentityCA | Unusable> {
  const found = await inspect(ca, namespace, services);
  if ('resource' in found || ca.namespace === namespace) return found;
  if (await services.cluster.allows(user, { verb: 'get', kind: KIND, ...ca })) return found;
  return {
    summary: `There is no identity CA ${quote(`${ca.namespace}/${ca.name}`)} for namespace ${quote(namespace)}.`,
    remedy: `Check that this ${KIND} is ready, has spec.identity, and that any namespaceSelector in it matches.`,
    missing: true,
  };
}

/** A Pod may have the name of any Service in its own namespace, since whoever creates it could also label it for one. */
export function dnsNameProblems(
  { field, names }: { readonly field: string; readonly names: readonly string[] },
  namespace: string,
  clusterDomain: string,
): Problem[] {
  const suffixes = [`.${namespace}.svc`, `.${namespace}.svc.${clusterDomain}`];
  const isOwn = (name: string): boolean =>
    suffixes.some((suffix) => name.endsWith(suffix) && isDnsLabel(name.slice(0, -suffix.length)));
  const remedy = `Use ${suffixes.map((suffix) => `NAME${suffix}`).join(' or ')}.`;
  return names
    .filter((name) => !isOwn(name))
    .map((name) => ({
      field,
      message: `${quote(name)} is not the name of a Service in the Pod's namespace. ${remedy}`,
    }));
}

/** What policies evaluate for an identity. `resource` is undefined when the CA was not found. */
export function identitySubject(
  ca: { readonly field: string; readonly namespace: string; readonly resource: ReadyResource | undefined },
  dns: { readonly field: string; readonly names: readonly string[] },
  ownNamespace: string,
): PolicySubject {
  const { field, namespace, resource } = ca;
  const algorithm = findAlgorithm(resource?.status.algorithm ?? '');
  const settings = resource && identitySettingsOf(resource);
  return {
    algorithms: algorithm ? [{ field, algorithm }] : [],
    otherNamespaces: namespace === ownNamespace ? [] : [{ field, namespace }],
    certificateDays: settings && { field, days: Math.ceil(settings.duration / DAY_SECONDS) },
    dnsNames: dns.names.map((name) => ({ field: dns.field, name })),
  };
}
