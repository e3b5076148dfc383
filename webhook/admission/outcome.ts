import type { Status } from '../../shared/api/status.ts';

/** The result that a resource has after a request. Where there is none, the findings say why. */
export interface Outcome {
  readonly status: Partial<Status>;
  /** For the audit log. */
  readonly action: 'made' | 'renewed' | 'reused' | 'kept';
  /** Whether the Secret has yet to follow, once the resource is stored. */
  readonly unsettled?: boolean;
}
