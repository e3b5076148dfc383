import { valueBinding } from '../../shared/api/pod-request.ts';
import { fromBase64 } from '../../shared/bytes.ts';
import { open } from '../../shared/crypto/hpke.ts';
import { isEntryName } from '../../shared/kubernetes/names.ts';
import type { Step } from '../../shared/pod/plan.ts';
import { noAnswer, type FolderRequest } from './exchange.ts';

/** Asks for sealed values. They come encrypted to a key that is used once, so the API server never sees them. */
export function sealedValuesRequest(step: Step<'secret'>): FolderRequest {
  const { namespace, name } = step.source;
  return {
    step,
    target: { sealedSecret: { name } },
    async filesOf({ values }, oneTimeKey) {
      if (!values) throw noAnswer();
      const files = new Map<string, Uint8Array>();
      for (const { key, ciphertext } of values) {
        const message = fromBase64(ciphertext);
        // The key becomes a path.
        if (!message || !isEntryName(key)) throw noAnswer();
        files.set(key, await open(oneTimeKey, message, valueBinding(namespace, name, key)));
      }
      return Object.fromEntries(files);
    },
  };
}
