import type { User } from '../../shared/kubernetes/objects.ts';
import type { Problem } from '../../shared/problems.ts';
import type { Services } from '../admission/request.ts';

export interface PodProblem extends Problem {
  /** A resource that the Pod names is not there yet, so the same Pod may pass later. */
  readonly missing?: true;
}

/** What the checks of one Pod found. */
export interface Findings {
  readonly problems: PodProblem[];
  readonly warnings: Problem[];
}

/** One Pod under review. A check reports to it and goes on, so that one refusal lists every problem. */
export interface Review extends Findings {
  readonly namespace: string;
  /** The Pod's service account, whose rights count. The requester is mostly a controller. */
  readonly account: User;
  readonly services: Services;
}
