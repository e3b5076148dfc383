import { isRecord } from '../../../shared/kubernetes/objects.ts';
import { ACTIONS } from '../../../shared/pod/annotations.ts';
import { CERTIFICATE_FILES } from '../../../shared/pod/layout.ts';
import type { KeyRequest } from '../../../shared/pod/parse-annotations.ts';
import type { PolicySubject } from '../../policy/subject.ts';
import type { ReadyResource } from '../../references/lookup.ts';
import { policySubjectOf } from '../../resources/spec.ts';
import { assertAllOptionsRead, type PodContext } from '../context.ts';
import { describeResource, findPrivateKey } from '../references.ts';
import { commonFields, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

const { kind } = ACTIONS.certificate;

/** Parsing a spec is slow, so it is done once for each version of a certificate, not once for each Pod. */
const policySubjects = new WeakMap<ReadyResource, PolicySubject>();

function warnIfCaOrExpired(
  { field, source }: KeyRequest<'certificate'>,
  { spec, status }: ReadyResource,
  { services, findings }: PodContext,
): void {
  const warn = (what: string): void => findings.warn(field, `${describeResource(kind, source)} ${what}`);
  if (isRecord(spec) && (spec.certType === 'ca' || spec.importFrom !== undefined)) {
    warn('is a CA, so the app gets the key that issues certificates. To serve TLS, name a leaf.');
  }
  if (status.notAfter && new Date(status.notAfter) < services.now()) {
    warn(`expired at ${status.notAfter}. Renew it with: qubessec sync`);
  }
}

export const handler: ActionHandler<'certificate'> = {
  hidesPrivateKey: false,

  needsRunningSidecar: ({ options }) => options['reload-url']?.field,

  async plan(key, context) {
    const { 'reload-url': reloadUrl, ...unread }: OwnOptions<'certificate'> = key.options;
    assertAllOptionsRead(unread);
    const found = await findPrivateKey(kind, key, context);
    if (!found) return undefined;
    const { resource, secret } = found;
    warnIfCaOrExpired(key, resource, context);
    return {
      step: { ...commonFields(key, context), source: key.source, secret, reloadURL: reloadUrl?.value },
      requirements: { secret: { name: secret, keys: CERTIFICATE_FILES } },
      resolved: resolvedKey(resource),
    };
  },

  /** Only the certificate's algorithms. Its lifetime and names were judged when it was issued. */
  policySubject({ field }, resolved) {
    if (!resolved) return {};
    const subject = policySubjects.get(resolved.resource) ?? policySubjectOf(resolved.resource);
    policySubjects.set(resolved.resource, subject);
    return {
      algorithms: subject.algorithms?.map(({ algorithm }) => ({ field, algorithm })),
      classicalIssuers: subject.classicalIssuers?.map(({ algorithm }) => ({ field, algorithm })),
    };
  },
};
