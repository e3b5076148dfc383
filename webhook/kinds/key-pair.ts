import type { z } from 'zod';
import { kemKeyPairApi, signatureKeyPairApi } from '../../shared/api/kinds/key-pair.ts';
import type { Status } from '../../shared/api/status.ts';
import { fromText, toText } from '../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { wipeKey, type PrivateKey, type PublicKey } from '../../shared/crypto/key.ts';
import { readPrivateKey, readPublicKey, writePrivateKey, writePublicKey } from '../../shared/formats/pem.ts';
import type { Context } from '../admission/request.ts';
import { checkAlgorithm } from '../references/key-pairs.ts';
import { findSecret, pickEntry } from '../references/secrets.ts';
import { chooseAlgorithm } from '../policy/default-algorithm.ts';
import { entriesFrom, requireEntry, type Entries } from '../secrets/ledger.ts';
import { defineKind, type Recipe } from './kind.ts';

type Sort = KeyAlgorithm['sort'];
type Spec = Partial<z.output<typeof kemKeyPairApi.schema | typeof signatureKeyPairApi.schema>>;

const KIND_OF_SORT = { kem: kemKeyPairApi.kind, signature: signatureKeyPairApi.kind };

function statusOf(key: PublicKey): Partial<Status> {
  return { algorithm: key.algorithm.name, fingerprint: fingerprintOf(key.raw), publicKey: toText(writePublicKey(key)) };
}

function entriesOf(key: PrivateKey): Entries {
  return entriesFrom({ public_key: writePublicKey(key.publicKey), private_key: writePrivateKey(key) });
}

function checkGivenKey(context: Context, sort: Sort, spec: Spec, field: string, { algorithm }: PublicKey): void {
  if (algorithm.sort === sort) checkAlgorithm(context, spec.algorithm, algorithm, `the key in ${field}`);
  else context.findings.refuse(field, `is a key for ${algorithm.name}. Put it in a ${KIND_OF_SORT[algorithm.sort]}.`);
}

async function register(context: Context, sort: Sort, spec: Spec, pem: string): Promise<Recipe<unknown> | undefined> {
  const key = await context.findings.blame('spec.publicKey', () => readPublicKey(fromText(pem)));
  if (!key) return undefined;
  checkGivenKey(context, sort, spec, 'spec.publicKey', key);
  return { facts: { algorithm: key.algorithm.name }, status: statusOf(key) };
}

async function importKey(context: Context, sort: Sort, spec: Spec): Promise<Recipe<unknown> | undefined> {
  const field = 'spec.importFrom';
  const secret = await findSecret(context, field, spec.importFrom);
  const entry = { field: `${field}.key`, key: spec.importFrom?.key, usual: ['private_key', 'tls.key'] };
  const bytes = secret && pickEntry(context, secret, entry);
  if (!bytes) return undefined;
  const key = await context.findings.blame(field, async () => {
    const imported = context.scratch.key(await readPrivateKey(bytes));
    await context.operations.checkKeyPair(imported);
    return imported;
  });
  if (!key) return undefined;
  checkGivenKey(context, sort, spec, field, key.publicKey);
  return { facts: { algorithm: key.algorithm.name }, make: () => entriesOf(key) };
}

async function prepare(sort: Sort, spec: Spec, context: Context): Promise<Recipe<unknown> | undefined> {
  if (spec.publicKey !== undefined) return register(context, sort, spec, spec.publicKey);
  if (spec.importFrom) return importKey(context, sort, spec);
  const { name, services, operations, scratch } = context;
  const purpose = { ...spec, sort, defaultMode: 'hybrid' } as const;
  const algorithm = spec.algorithm ?? (await chooseAlgorithm(purpose, name.namespace, services.cache));
  return {
    facts: { algorithm: algorithm.name },
    make: async () => entriesOf(scratch.key(await operations.generateKeyPair(algorithm))),
  };
}

/** Goes by the private key, so that a hand-made Secret cannot pass one key off as another. */
async function describe(entries: Entries): Promise<Partial<Status>> {
  const key = await readPrivateKey(requireEntry(entries, 'private_key'));
  wipeKey(key);
  return statusOf(key.publicKey);
}

export const kemKeyPair = defineKind({
  api: kemKeyPairApi,
  publicWith: 'publicKey',
  prepare: (spec, context) => prepare('kem', spec, context),
  describe,
});

export const signatureKeyPair = defineKind({
  api: signatureKeyPairApi,
  publicWith: 'publicKey',
  prepare: (spec, context) => prepare('signature', spec, context),
  describe,
});
