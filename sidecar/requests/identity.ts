import { fromText } from '../../shared/bytes.ts';
import { writePrivateKey } from '../../shared/formats/pem.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { noAnswer, type FolderRequest } from './exchange.ts';

/** Asks for a certificate for a key that is made here and never leaves the Pod. */
export function identityRequest(step: Step<'identity'>): FolderRequest {
  return {
    step,
    target: { identity: { caRef: step.source, dnsNames: step.dnsNames } },
    filesOf({ identity }, key) {
      if (!identity) throw noAnswer();
      return {
        'tls.crt': fromText(identity.certificate),
        'tls.key': writePrivateKey(key),
        'ca.crt': fromText(identity.roots),
      };
    },
  };
}
