import type { ServingCertificate } from './identity.ts';

/** Where serving certificates come from. */
export interface Issuer {
  issue(): Promise<ServingCertificate>;
  /** Whether the certificate in use should give way to the one that `issue` would return. */
  supersedes(inUse: ServingCertificate): Promise<boolean>;
}
