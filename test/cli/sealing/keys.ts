import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { formatManifests } from '../../../cli/manifests/write.ts';
import { manifest, snapshot, withInput } from '../../support/offline.ts';
import { ok } from '../keys/shell.ts';

/** The key pair as `kubectl get -o json` would save it. */
export const PUBLIC = 'out/keys/resources/quantumkemkeypair/sealing.json';
/** Its Secret's entries. */
export const PRIVATE = 'out/keys/secrets/sealing';

export async function applyKey(spec = {}, name = 'sealing') {
  const key = manifest('qkkp', name, { sealing: true, ...spec }, { namespace: 'keys' });
  const { code, stderr } = await withInput(['run', '--out', 'out'], [key]);
  expect(code, stderr).toBe(0);
}

/** The key's Secret as `kubectl get -o yaml` prints it. */
export function backUp(path, name = 'sealing') {
  const record = JSON.parse(readFileSync(`out/keys/resources/secret/${name}.json`, 'utf8'));
  writeFileSync(path, formatManifests([{ ...record, data: snapshot(`out/keys/secrets/${name}`) }]));
}

export const documents = (text) => parseAllDocuments(text).map((document) => document.toJS());

export const sealTo = (path, flags, options) => ok(`seal -k ${PUBLIC} -n shop --out ${path} ${flags}`, options);

/** The plaintext values of each sealed secret in a file. */
export async function valuesIn(path, key = PRIVATE) {
  const secrets = documents((await ok(`unseal -f ${path} -k ${key}`)).stdout);
  const decode = ([entry, value]) => [entry, Buffer.from(value, 'base64').toString()];
  return secrets.map(({ data }) => Object.fromEntries(Object.entries(data).map(decode)));
}

export const withoutValues = (text) => text.replace(/[\w+/=]{1000,}/g, 'SEALED');
