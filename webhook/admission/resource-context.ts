import { wipe } from '../../shared/bytes.ts';
import { wipeKey, type PrivateKey } from '../../shared/crypto/key.ts';
import type { Operations } from '../../shared/crypto/operations.ts';
import type { ObjectName, User } from '../../shared/kubernetes/objects.ts';
import type { Entries } from '../secrets/ledger.ts';
import type { Findings } from './findings.ts';
import type { Services } from './request.ts';

/** The key material that one request has read or generated, to be overwritten when the request ends. */
export class WipeList {
  readonly #keys: PrivateKey[] = [];
  readonly #buffers: Uint8Array[] = [];

  addKey<Key extends PrivateKey>(key: Key): Key {
    this.#keys.push(key);
    return key;
  }

  addEntries(entries: Entries): Entries {
    this.#buffers.push(...entries.values());
    return entries;
  }

  wipe(): void {
    for (const key of this.#keys) wipeKey(key);
    for (const buffer of this.#buffers) wipe(buffer);
  }
}

/** What the steps of the pipeline, and a kind's own code, can use while one resource is admitted. */
export interface ResourceContext {
  readonly name: ObjectName;
  /** The user whose permissions are checked. */
  readonly actor: User;
  readonly services: Services;
  readonly operations: Operations;
  readonly findings: Findings;
  readonly wipeList: WipeList;
  /** The certificate to renew, if the request is a renewal. */
  readonly renewing?: { readonly entries: Entries; readonly forced: boolean } | undefined;
}
