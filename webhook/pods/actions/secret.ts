import { ACTIONS, DEFAULT_REFRESH_SECONDS } from '../../../shared/pod/annotations.ts';
import { sealedSubject, whyNotFor } from '../../pod-requests/sealed-values.ts';
import { assertAllOptionsRead } from '../context.ts';
import { findResource } from '../references.ts';
import { commonFields, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

/** Three generations exist during an update, each of up to 1 MiB in up to 1,400 files that take a page each. */
const FOLDER_KIB = 20 * 1024;

export const handler: ActionHandler<'secret'> = {
  hidesPrivateKey: false,

  needsRunningSidecar: ({ options }) => (options['reload-url'] ?? options.refresh)?.field,

  async plan(key, context) {
    const { refresh, 'reload-url': reloadUrl, ...unread }: OwnOptions<'secret'> = key.options;
    assertAllOptionsRead(unread);
    const resource = await findResource(ACTIONS.secret.kind, key, context);
    if (!resource) return undefined;
    const reason = whyNotFor(context.serviceAccountName, resource);
    if (reason) {
      context.findings.refuse(key.field, reason);
      return undefined;
    }
    const resolved = resolvedKey(resource);
    const step = {
      ...commonFields(key, context),
      source: key.source,
      algorithm: resolved.algorithm,
      refreshSeconds: refresh?.value ?? DEFAULT_REFRESH_SECONDS,
      reloadURL: reloadUrl?.value,
    };
    return { step, requirements: { usesApi: true, sendsPodRequests: true, folderKib: FOLDER_KIB }, resolved };
  },

  policySubject: ({ field }, resolved) => (resolved ? sealedSubject(field, resolved.resource) : {}),
};
