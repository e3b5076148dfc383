import type { PodRequestStatus } from '../../shared/api/pod-request.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import type { Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import type { PolicySubject } from '../policy/subject.ts';
import type { RequestingPod } from './authenticate.ts';

/** What the steps of one Pod request share. */
export interface PodRequestContext extends Pick<ResourceContext, 'name' | 'services' | 'operations' | 'wipeList'> {
  readonly pod: RequestingPod;
  readonly signal: AbortSignal | undefined;
}

export interface Issued extends Pick<PodRequestStatus, 'identity' | 'values'> {
  /** What the log and the audit log say of it. */
  readonly audit: Readonly<Record<string, string>>;
}

/** What a Pod may have. No private key is used until `issue` is called, after policies have passed. */
export interface Offer extends Pick<PodRequestStatus, 'algorithm' | 'etag'> {
  readonly policySubject: PolicySubject;
  issue(publicKey: PublicKey): Promise<Issued | Blocked>;
}
