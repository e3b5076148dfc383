/* QuantumKEMKeyPair and QuantumSignatureKeyPair: a key pair that is generated, imported, or only a public key. */
import { z } from 'zod';
import {
  CHOICE_FIELDS,
  algorithm,
  algorithmNames,
  choiceFields,
  entryName,
  invalid,
  objectName,
  outputFields,
  textAs,
} from '../../shared/api/fields.ts';
import { RESULT_COLUMNS, defineApi, excludes } from '../../shared/api/kind-api.ts';
import type { SecretRole, Status } from '../../shared/api/status.ts';
import { fromText, toText } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { wipeKey, type PrivateKey, type PublicKey } from '../../shared/crypto/key.ts';
import { readPrivateKey, readPublicKey, writePrivateKey, writePublicKey } from '../../shared/formats/pem.ts';
import { quote } from '../../shared/problems.ts';
import { parseCertificates } from '../../shared/x509/certificate.ts';
import { catchAsRefusal, isBlocked, refusal, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import { chooseAlgorithm } from '../policy/default-algorithm.ts';
import { checkAlgorithm, type KeyPairType } from '../references/key-pairs.ts';
import { pickEntry, resolveImport, type ResolvedSecret } from '../references/secrets.ts';
import { entriesFrom, hasLimits, ownerOf, readLedger, requireEntry, type Entries } from '../secrets/ledger.ts';
import { defineKind, type ResolvedInputs } from './kind.ts';

const MAX_PEM_LENGTH = 16 * 1024;

/** Line endings are normalised, so that the same manifest from a Windows checkout is not a change of input. */
const publicKeyPem = textAs((text) => {
  if (/(PRIVATE|SECRET) KEY-----/.test(text)) {
    invalid(
      'holds a private key, which anyone who reads the resource would see. Put it in a Secret and use importFrom.',
    );
  }
  return text.length <= MAX_PEM_LENGTH
    ? text.replaceAll('\r', '').trim()
    : invalid('is too long. Give one PEM public key.');
});

const keyPairFields = {
  ...choiceFields,
  publicKey: publicKeyPem
    .optional()
    .describe('Registers the public key (PEM) of an outside party. There is then no private key and no Secret.'),
  importFrom: z
    .strictObject({
      name: objectName.describe('A Secret in the same namespace.'),
      key: entryName
        .optional()
        .describe('The key in that Secret. Default: private_key, else tls.key, else its only key.'),
    })
    .optional()
    .describe('Takes an existing PKCS#8 private key, as PEM or DER, instead of generating one.'),
  ...outputFields,
};

const keyPairApi = {
  rules: [
    excludes('publicKey', 'importFrom', 'outputSecretName', 'secretTemplate', 'oldestRevision', ...CHOICE_FIELDS),
    excludes('importFrom', ...CHOICE_FIELDS),
    excludes('algorithm', ...CHOICE_FIELDS),
    excludes('useCase', 'securityLevel'),
  ],
  statusFields: ['publicKey'] as const,
  columns: RESULT_COLUMNS,
  entries: { public_key: 'the public key, as PEM', private_key: 'the private key, as PKCS#8 PEM' },
};

const kemKeyPairApi = defineApi({
  kind: 'QuantumKEMKeyPair',
  description: 'A key pair for key encapsulation.',
  schema: z.object({
    algorithm: algorithm('kem')
      .optional()
      .describe(`One of ${algorithmNames('kem')}. Default: picked by useCase, securityLevel and mode.`),
    sealing: z
      .boolean()
      // So that false and absent are the same input.
      .transform((sealing) => sealing || undefined)
      .optional()
      .describe('Makes a key that opens sealed secrets for every namespace, and does nothing else. It cannot change.'),
    ...keyPairFields,
  }),
  ...keyPairApi,
  rules: [...keyPairApi.rules, excludes('publicKey', 'sealing')],
});

const signatureKeyPairApi = defineApi({
  kind: 'QuantumSignatureKeyPair',
  description: 'A key pair for signatures.',
  schema: z.object({
    algorithm: algorithm('signature')
      .optional()
      .describe(`One of ${algorithmNames('signature')}. Default: picked by useCase, securityLevel and mode.`),
    ...keyPairFields,
  }),
  ...keyPairApi,
});

type KeyPairSpec = Partial<z.output<typeof kemKeyPairApi.schema | typeof signatureKeyPairApi.schema>>;
type KeyPairInputs = ResolvedInputs<unknown> | Blocked;

const KIND_OF_TYPE = { kem: kemKeyPairApi.kind, signature: signatureKeyPairApi.kind };

export const kemKeyPair = defineKind({
  api: kemKeyPairApi,
  publicWith: 'publicKey',
  role: roleOf,
  resolve: (spec, context) => resolve('kem', spec, context),
  describe,
});

export const signatureKeyPair = defineKind({
  api: signatureKeyPairApi,
  publicWith: 'publicKey',
  resolve: (spec, context) => resolve('signature', spec, context),
  describe,
});

function roleOf(spec: KeyPairSpec): SecretRole | undefined {
  return 'sealing' in spec && spec.sealing === true ? 'sealing' : undefined;
}

async function resolve(keyPairType: KeyPairType, spec: KeyPairSpec, context: ResourceContext): Promise<KeyPairInputs> {
  if (spec.publicKey !== undefined) return registerPublicKey(keyPairType, spec, spec.publicKey, context);
  if (spec.importFrom) return importPrivateKey(keyPairType, spec, context);
  const { name, services, operations, wipeList } = context;
  const purpose = { ...spec, type: keyPairType, defaultMode: 'hybrid' } as const;
  const chosen = spec.algorithm ?? (await chooseAlgorithm(purpose, name.namespace, services.cache));
  return {
    facts: { algorithm: chosen.name },
    compute: async () => entriesOf(wipeList.addKey(await operations.generateKeyPair(chosen))),
  };
}

async function registerPublicKey(
  keyPairType: KeyPairType,
  spec: KeyPairSpec,
  pem: string,
  context: ResourceContext,
): Promise<KeyPairInputs> {
  const key = await catchAsRefusal('spec.publicKey', () => readPublicKey(fromText(pem)));
  if (isBlocked(key)) return key;
  checkGivenKey(keyPairType, spec, 'spec.publicKey', key, context);
  return { facts: { algorithm: key.algorithm.name }, status: statusOf(key) };
}

async function importPrivateKey(
  keyPairType: KeyPairType,
  spec: KeyPairSpec,
  context: ResourceContext,
): Promise<KeyPairInputs> {
  const field = 'spec.importFrom';
  const secret = await resolveImport(context, field, spec.importFrom, roleOf(spec));
  if (!isBlocked(secret) && holdsOurCA(secret)) {
    const danger = `Secret ${quote(secret.name)} holds a CA, and whoever may use this key pair could sign any certificate`;
    const remedy = 'Remove importFrom to generate a key.';
    const owned = readLedger(secret.secret);
    if (owned && hasLimits(owned)) return refusal(field, `${danger}, beyond the CA's limits. ${remedy}`);
    context.findings.warn(field, `${danger} with it. ${remedy}`);
  }
  const bytes = pickEntry(secret, {
    field: `${field}.key`,
    key: spec.importFrom?.key,
    usual: ['private_key', 'tls.key'],
  });
  if (isBlocked(bytes)) return bytes;
  const key = await catchAsRefusal(field, async () => {
    const imported = context.wipeList.addKey(await readPrivateKey(bytes));
    await context.operations.checkKeyPair(imported);
    return imported;
  });
  if (isBlocked(key)) return key;
  checkGivenKey(keyPairType, spec, field, key.publicKey, context);
  return { facts: { algorithm: key.algorithm.name }, compute: () => entriesOf(key) };
}

/** A key pair signs any bytes, certificates too. `importFrom` can name any revision, so all of them count. */
function holdsOurCA({ secret, entries }: ResolvedSecret): boolean {
  if (ownerOf(secret)?.kind !== 'QuantumCertificate') return false;
  return [...entries].some(([name, bytes]) => name.endsWith('tls.crt') && parseCertificates(bytes)[0].isCA);
}

function checkGivenKey(
  keyPairType: KeyPairType,
  spec: KeyPairSpec,
  field: string,
  key: PublicKey,
  context: ResourceContext,
): void {
  const actual = key.algorithm;
  if (actual.type === keyPairType) checkAlgorithm(context, spec.algorithm, actual, `the key in ${field}`);
  else context.findings.refuse(field, `is a key for ${actual.name}. Put it in a ${KIND_OF_TYPE[actual.type]}.`);
}

function entriesOf(key: PrivateKey): Entries {
  return entriesFrom({ public_key: writePublicKey(key.publicKey), private_key: writePrivateKey(key) });
}

function statusOf(key: PublicKey): Partial<Status> {
  return { algorithm: key.algorithm.name, fingerprint: fingerprintOf(key.raw), publicKey: toText(writePublicKey(key)) };
}

/** Derives the public key from the private one, so that a hand-made Secret cannot pass one key off as another. */
async function describe(entries: Entries): Promise<Partial<Status>> {
  const key = await readPrivateKey(requireEntry(entries, 'private_key'));
  wipeKey(key);
  return statusOf(key.publicKey);
}
