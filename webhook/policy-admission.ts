// Admission of a QuantumPolicy itself. Evaluating one against other objects is in policy/.
import { isDeepStrictEqual } from 'node:util';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { RESOURCE_KINDS } from '../shared/api/group.ts';
import { selects } from '../shared/api/selector.ts';
import { isReady, type Resource } from '../shared/api/status.ts';
import { algorithmsOf, type Algorithm } from '../shared/crypto/algorithms.ts';
import { nameOf } from '../shared/kubernetes/objects.ts';
import type { Problem } from '../shared/problems.ts';
import type { AdmissionRequest, Services, Verdict } from './admission/request.ts';
import type { CachedResource } from './cluster/cached-resource.ts';
import type { Cache } from './cluster/cluster.ts';
import { ALGORITHM_TYPE_NAMES, findViolations } from './policy/evaluate.ts';
import { isEnforced, passesAll, readPolicy, type Policy } from './policy/policy.ts';
import { policySubjectOf } from './resources/spec.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

/** The API server cuts warnings short once they pass 4,096 characters in all. */
export const MAX_NAMED = 10;
const MAX_CHECK_EXISTING_MS = 1000;
/** The check yields to other requests after this many resources. */
const BATCH_SIZE = 100;
/** No common cipher or MAC takes a longer key, so a higher minimum was probably counted in bits. */
const MAX_USUAL_KEY_BYTES = 64;

function allowsAny(type: Algorithm['type'], policy: Policy): boolean {
  return algorithmsOf(type).some((algorithm) => passesAll(algorithm, [policy]));
}

/** Refuses a policy under which no key pair at all could be made. */
function unsatisfiableProblems(policy: Policy): Problem[] {
  if (allowsAny('kem', policy) || allowsAny('signature', policy)) return [];
  const rules = [...new Set([...policy.forbiddenAlgorithms.values()].flat().map(({ rule }) => rule))].sort();
  const remedy = rules.length === 1 ? 'Add one to the list.' : 'Loosen or remove one of these rules.';
  return [{ field: 'spec', message: `no KEM or signature algorithm can satisfy ${rules.join(' and ')}. ${remedy}` }];
}

/** Warnings about settings that are valid but probably a mistake. */
function lintPolicy(policy: Policy): Problem[] {
  const { allowedAlgorithms = [], minKeyLength = 0 } = policy.spec;
  const forbiddenTypes = (['kem', 'signature', 'kdf'] as const)
    .filter((type) => !allowsAny(type, policy))
    .map((type) => ({
      field: 'spec',
      message: `no ${ALGORITHM_TYPE_NAMES[type]} passes this policy, so whatever needs one will break it.`,
    }));
  const forbiddenEntries = allowedAlgorithms.flatMap(({ name }) => {
    const violation = policy.forbiddenAlgorithms.get(name)?.[0];
    if (!violation) return [];
    return [
      {
        field: 'spec.allowedAlgorithms',
        message: `${violation.rule} still forbids a listed algorithm. ${violation.reason}`,
      },
    ];
  });
  const bits = { field: 'spec.minKeyLength', message: `${minKeyLength} counts bytes, not bits. A 256-bit key has 32.` };
  return [...forbiddenTypes, ...forbiddenEntries, ...(minKeyLength > MAX_USUAL_KEY_BYTES ? [bits] : [])];
}

async function violatedRules(resource: Resource, policy: Policy, cache: Cache): Promise<string[]> {
  const { namespaceSelector } = policy.spec;
  if (namespaceSelector && !selects(namespaceSelector, await cache.namespaceLabels(nameOf(resource).namespace))) {
    return [];
  }
  return [...new Set(findViolations(policySubjectOf(resource), policy).map(({ rule }) => rule))];
}

/** Warnings about the stored resources that a policy would not admit today. */
export async function checkExistingResources(
  policy: Policy,
  services: Pick<Services, 'cache' | 'now'>,
): Promise<string[]> {
  const { cache, now } = services;
  const deadline = now().getTime() + MAX_CHECK_EXISTING_MS;
  const cached: CachedResource[] = RESOURCE_KINDS.flatMap((kind) => [...cache.resources(kind)]);
  const resources = cached.filter(({ lacksSpec }) => !lacksSpec);
  const offenders: string[] = [];
  const expiring: string[] = [];
  let checked = 0;
  for (const resource of resources) {
    if (now().getTime() > deadline) break;
    const rules = await violatedRules(resource, policy, cache);
    const { kind, namespace, name } = nameOf(resource);
    const breach = `${kind} ${namespace}/${name} breaks ${rules.join(', ')}`;
    const expiry = isEnforced(policy) && isReady(resource.status) ? resource.status.notAfter : undefined;
    if (rules.length > 0 && expiry !== undefined)
      expiring.push(`${breach}, so it will not renew. It expires at ${expiry}.`);
    else if (rules.length > 0) offenders.push(`${breach}.`);
    if (++checked % BATCH_SIZE === 0) await nextTurn();
  }

  // Certificates come first: they are the only offenders that stop working by themselves.
  offenders.unshift(...expiring);
  const warnings = offenders.slice(0, MAX_NAMED);
  const unnamed = expiring.length - MAX_NAMED;
  if (unnamed > 0) warnings.push(`${unnamed} more ${unnamed === 1 ? 'certificate' : 'certificates'} will not renew.`);
  if (offenders.length > 0) {
    const count =
      offenders.length === 1 ? '1 existing resource breaks' : `${offenders.length} existing resources break`;
    warnings.unshift(`${count} this policy. Stored keys stay as they are. "qubessec status -A" lists the findings.`);
  }
  if (checked < resources.length) {
    warnings.unshift(`There was time to check only ${checked} of ${resources.length} existing resources.`);
  }
  return warnings;
}

/** A stored policy can always be labelled or finalised, even one that this version cannot read. */
function isSpecUnchanged({ object, oldObject }: AdmissionRequest): boolean {
  return oldObject !== undefined && isDeepStrictEqual(object.spec, oldObject.spec);
}

function check(policy: Policy): Verdict {
  return { problems: [...policy.problems, ...unsatisfiableProblems(policy)], warnings: [] };
}

/** For the validating webhook, which anyone can call: only the checks that reveal nothing about the cluster. */
export function validatePolicy(request: AdmissionRequest): Verdict {
  return isSpecUnchanged(request) ? ALLOWED : check(readPolicy(request.object));
}

/** For the mutating webhook, which only the API server can call: the same checks, and warnings about resources. */
export async function admitPolicy(request: AdmissionRequest, services: Services): Promise<Verdict> {
  if (isSpecUnchanged(request)) return ALLOWED;
  const policy = readPolicy(request.object);
  const verdict = check(policy);
  if (verdict.problems.length > 0) return verdict;
  return { problems: [], warnings: [...lintPolicy(policy), ...(await checkExistingResources(policy, services))] };
}
