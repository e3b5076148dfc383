import type { User } from '../../shared/kubernetes/objects.ts';
import type { SidecarMode } from '../../shared/pod/plan.ts';
import type { Problem } from '../../shared/problems.ts';
import type { Findings } from '../admission/findings.ts';
import type { Services } from '../admission/request.ts';

export interface PodProblem extends Problem {
  /** A resource that the Pod names is not there yet, so the same Pod may pass later. */
  readonly missing?: true;
}

/** What the checks of one Pod share. Each reports to `findings` and goes on, so that a refusal lists every problem. */
export interface PodContext {
  readonly namespace: string;
  /** Permissions are checked for the Pod's service account, because the requester is usually a controller. */
  readonly serviceAccount: User;
  readonly serviceAccountName: string;
  readonly mode: SidecarMode;
  readonly services: Services;
  readonly findings: Findings;
}

/** A check for the compiler only: passing any unread option is a type error, so a new one cannot be ignored. */
export const assertAllOptionsRead: (unread: Record<string, never>) => void = () => undefined;
