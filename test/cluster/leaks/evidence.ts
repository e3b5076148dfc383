import { createHash } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';

export const PRIVATE_FILE = 'private.jsonl';
/** A shorter value, such as a user name, turns up in other text by chance. */
const FEWEST_SEALED_BYTES = 20;

/** Keeps, as lines of JSON in `folder`, what must stay private and what the cluster has shown. */
export function evidenceIn(folder) {
  const append = (file, record) => folder && appendFileSync(join(folder, file), `${JSON.stringify(record)}\n`);
  const base64 = (bytes) => Buffer.from(bytes).toString('base64');
  const keepPrivate = (name, bytes, publicValues = []) =>
    append(PRIVATE_FILE, { name, bytes: base64(bytes), publicValues: publicValues.map(base64) });
  return {
    /** `publicValues` may overlap with `bytes`, as a public key does with some private keys. */
    private: keepPrivate,
    /** A sealed value may be a weak password, so its digest must not show either. */
    sealed(name, bytes) {
      if (bytes.length < FEWEST_SEALED_BYTES) return;
      keepPrivate(name, bytes);
      keepPrivate(`the digest of ${name}`, createHash('sha256').update(bytes).digest());
    },
    /** `sort` is a word such as `logs`, and `source` says whose. */
    shown: (sort, source, text) => append(`${sort}.jsonl`, { source, text }),
  };
}

/** The evidence of this test run. Outside one it keeps nothing. */
export const evidence = evidenceIn(process.env.QUBESSEC_TEST_EVIDENCE);
