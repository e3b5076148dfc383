import { wipe } from '../../shared/bytes.ts';
import type { Operations } from '../../shared/crypto/operations.ts';
import { wipeKey, type PrivateKey } from '../../shared/keys/key.ts';
import type { ObjectName, User } from '../../shared/kubernetes/objects.ts';
import type { Entries } from '../secrets/entries.ts';
import type { Findings } from './findings.ts';
import type { Services } from './request.ts';

/** The key material that one request has opened or made, to be wiped when it ends. */
export class Scratch {
  readonly #keys: PrivateKey[] = [];
  readonly #buffers: Uint8Array[] = [];

  key<Key extends PrivateKey>(key: Key): Key {
    this.#keys.push(key);
    return key;
  }

  entries(entries: Entries): Entries {
    this.#buffers.push(...entries.values());
    return entries;
  }

  wipe(): void {
    for (const key of this.#keys) wipeKey(key);
    for (const buffer of this.#buffers) wipe(buffer);
  }
}

/** What a kind may know and use while it prepares a result. */
export interface Context {
  readonly name: ObjectName;
  /** Whose rights open the inputs. */
  readonly actor: User;
  readonly services: Services;
  readonly operations: Operations;
  readonly findings: Findings;
  readonly scratch: Scratch;
  /** The result to renew, when a renewal is what is asked for. */
  readonly renewing?: { readonly entries: Entries; readonly forced: boolean } | undefined;
}
