import { PREFIX } from '../../../shared/api/group.ts';
import { DEFAULT_REFRESH_SECONDS } from '../../../shared/pod/annotations.ts';
import type { KeyRequest } from '../../../shared/pod/parse-annotations.ts';
import { dnsNameProblems, findIdentityCA, identitySubject } from '../../pod-requests/identity-ca.ts';
import { assertAllOptionsRead, type PodProblem } from '../context.ts';
import { commonFields, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

function dnsNamesOf({ field, options }: KeyRequest<'identity'>): { field: string; names: readonly string[] } {
  return { field: options['dns-names']?.field ?? field, names: options['dns-names']?.value ?? [] };
}

export const handler: ActionHandler<'identity'> = {
  hidesPrivateKey: false,

  needsRunningSidecar: ({ options }) => (options['reload-url'] ?? options.refresh)?.field,

  async plan(key, context) {
    const { namespace, serviceAccount: user, services, findings, mode } = context;
    const { 'dns-names': dnsNames, refresh, 'reload-url': reloadUrl, ...unread }: OwnOptions<'identity'> = key.options;
    assertAllOptionsRead(unread);
    findings.add({ problems: dnsNameProblems(dnsNamesOf(key), namespace, services.sidecar.clusterDomain) });
    const ca = await findIdentityCA(key.source, { namespace, user }, services);
    if (!('resource' in ca)) {
      const { remedy, ...cause } = ca;
      const problem: PodProblem = { field: key.field, message: `${cause.summary} ${remedy}`, ...cause };
      findings.problems.push(problem);
      return undefined;
    }
    if (mode === 'init') {
      const remedy = `If the Pod runs for longer than the CA's spec.identity.duration, set ${PREFIX}mode to "sidecar".`;
      findings.warn(key.field, `In the mode init nothing renews the certificate. ${remedy}`);
    }
    const resolved = resolvedKey(ca.resource);
    const step = {
      ...commonFields(key, context),
      source: key.source,
      algorithm: resolved.algorithm,
      dnsNames: dnsNames?.value ?? [],
      refreshSeconds: refresh?.value ?? DEFAULT_REFRESH_SECONDS,
      reloadURL: reloadUrl?.value,
    };
    return { step, requirements: { usesApi: true, sendsPodRequests: true }, resolved };
  },

  policySubject(key, resolved, ownNamespace) {
    const ca = { field: key.field, namespace: key.source.namespace, resource: resolved?.resource };
    return identitySubject(ca, dnsNamesOf(key), ownNamespace);
  },
};
