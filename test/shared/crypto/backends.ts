import { afterAll, beforeAll, describe } from 'vitest';
import { useBackend } from '../../../shared/crypto/backend.ts';
import { nobleBackend } from '../../../shared/crypto/schemes/noble.ts';
import { opensslBackend } from '../../../shared/crypto/schemes/openssl.ts';

/** Declares the same tests once for each back end. */
export function onEachBackend(declare) {
  for (const backend of [opensslBackend, nobleBackend]) {
    describe(`on ${backend.name}`, () => {
      beforeAll(() => useBackend(backend));
      afterAll(() => useBackend(opensslBackend));
      declare(backend.name);
    });
  }
}
