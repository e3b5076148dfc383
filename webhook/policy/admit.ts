import { isDeepStrictEqual } from 'node:util';
import type { AdmissionRequest, Services, Verdict } from '../admission/request.ts';
import { surveyExisting } from './existing.ts';
import { readPolicy, type Policy } from './policy.ts';
import { contradictions, doubts } from './soundness.ts';

const ALLOWED: Verdict = { problems: [], warnings: [] };

/** A stored policy can always be labelled or finalised, even one that this version cannot read. */
function keepsSpec({ object, oldObject }: AdmissionRequest): boolean {
  return oldObject !== undefined && isDeepStrictEqual(object.spec, oldObject.spec);
}

function check(policy: Policy): Verdict {
  return { problems: [...policy.problems, ...contradictions(policy)], warnings: [] };
}

/** For the public path: the checks that say nothing about the cluster. */
export function validatePolicy(request: AdmissionRequest): Verdict {
  return keepsSpec(request) ? ALLOWED : check(readPolicy(request.object));
}

/** For the secret path: the same checks, and warnings that name existing resources. */
export async function admitPolicy(request: AdmissionRequest, services: Services): Promise<Verdict> {
  if (keepsSpec(request)) return ALLOWED;
  const policy = readPolicy(request.object);
  const verdict = check(policy);
  if (verdict.problems.length > 0) return verdict;
  return { problems: [], warnings: [...doubts(policy), ...(await surveyExisting(policy, services))] };
}
