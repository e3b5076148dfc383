// `spec.identity`, which makes a root the CA of Pod identities. webhook/pod-requests/ issues them.
import { z } from 'zod';
import { invalid, textAs, textThat } from '../../../shared/api/fields.ts';
import { excludes } from '../../../shared/api/kind-api.ts';
import { parseSpec } from '../../../shared/api/parse.ts';
import { selectorSchema } from '../../../shared/api/selector.ts';
import type { Resource } from '../../../shared/api/status.ts';
import type { KeyAlgorithm } from '../../../shared/crypto/algorithms.ts';
import { parseDuration } from '../../../shared/kubernetes/duration.ts';
import { isDnsSubdomain } from '../../../shared/kubernetes/names.ts';
import { isRecord } from '../../../shared/kubernetes/objects.ts';
import { quote } from '../../../shared/problems.ts';
import type { AltName } from '../../../shared/x509/names.ts';
import type { Findings } from '../../admission/findings.ts';

const DEFAULT_DURATION_SECONDS = 24 * 3600;
const MIN_DURATION_SECONDS = 10;
const MAX_DURATION_HOURS = 365 * 24;

function readDuration(text: string): number {
  const seconds = parseDuration(text) ?? 0;
  if (seconds >= MIN_DURATION_SECONDS && seconds <= MAX_DURATION_HOURS * 3600) return seconds;
  return invalid(
    `${quote(text)} is not a duration from ${MIN_DURATION_SECONDS}s to ${MAX_DURATION_HOURS}h. Write one like 30m or 12h.`,
  );
}

export const identityField = z
  .strictObject({
    trustDomain: textThat(
      isDnsSubdomain,
      'is not a trust domain. Use a DNS name in lower case, like example.org.',
    ).describe('Identities are named spiffe://TRUST_DOMAIN/ns/NAMESPACE/sa/ACCOUNT.'),
    duration: textAs(readDuration)
      .optional()
      .describe("The lifetime of a Pod's certificate, which is renewed at half of it. Default: 24h."),
    namespaceSelector: selectorSchema.optional().describe('The namespaces whose Pods get an identity. Default: all.'),
  })
  .optional()
  .describe('Makes this a root that issues Pod identities and nothing else. It cannot be added or removed later.');

const identitySpec = z.object({ identity: identityField });

type IdentityField = NonNullable<z.output<typeof identityField>>;

/** `duration` is in seconds. */
export type IdentitySettings = IdentityField & { readonly duration: number };

/** An identity CA is a root that was made here, and the names in its leaves are fixed. */
export const identityRule = excludes(
  'identity',
  'parentCARef',
  'importFrom',
  'subjectAltNames',
  'limits',
  'nameConstraints',
);

export function checkIdentityProfile(certType: string, algorithm: KeyAlgorithm, findings: Findings): void {
  if (certType !== 'ca') findings.refuse('spec.certType', `${quote(certType)} cannot issue identities. Use ca.`);
  if (algorithm.family !== 'ML-DSA') {
    findings.refuse('spec.algorithm', `${algorithm.name} does not work in TLS, as an identity must. Use ML-DSA-65.`);
  }
}

/** With no path, as the root has it, a SPIFFE ID names the trust domain itself. */
export function spiffeId(trustDomain: string, path = ''): AltName {
  return { type: 'url', value: `spiffe://${trustDomain}${path}` };
}

/** The `identity` of a stored certificate. Undefined if it is no identity CA. */
export function identitySettingsOf({ spec, status }: Resource): IdentitySettings | undefined {
  if (status?.role !== 'identity') return undefined;
  const field = parseSpec(identitySpec, { identity: isRecord(spec) ? spec.identity : undefined }).fields.identity;
  return field && { ...field, duration: field.duration ?? DEFAULT_DURATION_SECONDS };
}
