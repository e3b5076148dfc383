import { appendFileSync } from 'node:fs';
import { join } from 'node:path';

export const PRIVATE_FILE = 'private.jsonl';

/** Keeps, as lines of JSON in `folder`, what must stay private and what the cluster has shown. */
export function evidenceIn(folder) {
  const append = (file, record) => folder && appendFileSync(join(folder, file), `${JSON.stringify(record)}\n`);
  const base64 = (bytes) => Buffer.from(bytes).toString('base64');
  return {
    /** `publicValues` may overlap with `bytes`, as a public key does with some private keys. */
    private: (name, bytes, publicValues = []) =>
      append(PRIVATE_FILE, { name, bytes: base64(bytes), publicValues: publicValues.map(base64) }),
    /** `sort` is a word such as `logs`, and `source` says whose. */
    shown: (sort, source, text) => append(`${sort}.jsonl`, { source, text }),
  };
}

/** The evidence of this test run. Outside one it keeps nothing. */
export const evidence = evidenceIn(process.env.QUBESSEC_TEST_EVIDENCE);
