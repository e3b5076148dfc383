/* QuantumSignMessage and QuantumVerifySignature. */
import { z } from 'zod';
import { algorithm, entryName, hex, outputFields, reference, revisionField } from '../../shared/api/fields.ts';
import { ALGORITHM_COLUMN, RESULT_COLUMNS, STATUS_COLUMN, defineApi } from '../../shared/api/kind-api.ts';
import { isKeptEntry } from '../../shared/api/secret-keys.ts';
import { equalBytes, fromText, toText } from '../../shared/bytes.ts';
import type { KeyAlgorithm } from '../../shared/crypto/algorithms.ts';
import type { PublicKey } from '../../shared/crypto/key.ts';
import { signJws, verifyJws } from '../../shared/formats/jws.ts';
import { blockedBy, isBlocked, type Blocked } from '../admission/findings.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import {
  checkAlgorithm,
  describeKeyPair,
  resolvePrivateKeys,
  resolvePublicKeys,
  type KeyRevision,
  type ResolvedKeys,
} from '../references/key-pairs.ts';
import { pickEntry, resolveSecret } from '../references/secrets.ts';
import { MAX_SECRET_BYTES } from '../secrets/retention.ts';
import { defineKind } from './kind.ts';

/** Base64 adds a third, and the header and the largest ML-DSA signature take under 6,400 characters. */
const MAX_JWS_MESSAGE_BYTES = ((MAX_SECRET_BYTES - 6400) * 3) / 4;

const signingSchema = z.object({
  messageRef: reference.describe('The Secret that holds the message.'),
  messageKey: entryName.optional().describe('The key in that Secret. Default: message, else its only key.'),
  algorithm: algorithm('signature').optional().describe('If set, the key pair must have this algorithm.'),
  context: hex(255).optional().describe('A context string that the signature is bound to, as hex. Default: empty.'),
  format: z
    .enum(['raw', 'jws'])
    .default('raw')
    .describe('raw is the bare signature. jws is a compact JWS, which needs an ML-DSA key and no context.'),
});

type SigningSpec = z.output<typeof signingSchema>;

const signMessageApi = defineApi({
  kind: 'QuantumSignMessage',
  description: 'A signature over a message that a Secret holds.',
  schema: z.object({
    privateKeyRef: reference.describe('The QuantumSignatureKeyPair to sign with.'),
    ...signingSchema.shape,
    signatureKey: entryName
      .refine((name) => !isKeptEntry(name), 'has a form that is reserved for earlier revisions. Choose another name.')
      .prefault('signature')
      .describe('The key of the output Secret that gets the signature.'),
    ...outputFields,
  }),
  columns: RESULT_COLUMNS,
  entries: { signature: 'the signature, raw or as a compact JWS' },
});

const verifySignatureApi = defineApi({
  kind: 'QuantumVerifySignature',
  description: 'The verdict on a signature: Valid or Invalid. It is reached once for each revision.',
  schema: z.object({
    publicKeyRef: reference.describe('The QuantumSignatureKeyPair to verify with. Its kept revisions count too.'),
    ...signingSchema.shape,
    signatureRef: reference.describe('The Secret that holds the signature.'),
    signatureKey: entryName.optional().describe('The key in that Secret. Default: signature, else its only key.'),
    ...revisionField,
  }),
  statusFields: ['verified'],
  columns: [STATUS_COLUMN, ALGORITHM_COLUMN, { name: 'Key', jsonPath: '.spec.publicKeyRef.name' }],
});

/** Nothing in the status comes from the signature, which would let a reader test guesses at the message. */
export const signMessage = defineKind({
  api: signMessageApi,

  async resolve(spec, context) {
    const [keys, message] = await Promise.all([
      resolvePrivateKeys(context, 'signature', spec.privateKeyRef),
      resolveMessage(context, spec),
    ]);
    checkOptions(context, spec, isBlocked(keys) ? undefined : keys.current);
    if (isBlocked(keys) || isBlocked(message)) return blockedBy(keys, message);
    const { key, dependency } = keys.current;
    if (spec.format === 'jws' && message.length > MAX_JWS_MESSAGE_BYTES) {
      const problem = `"jws" repeats the message, and with ${message.length} bytes it would not fit in a Secret.`;
      context.findings.refuse(
        'spec.format',
        `${problem} Use raw, or a message of up to ${MAX_JWS_MESSAGE_BYTES} bytes.`,
      );
    }
    return {
      facts: { algorithm: key.algorithm.name, dependsOn: [dependency] },
      ...(spec.format === 'jws' && { operation: 'sign' }),
      async compute({ format, signatureKey }) {
        const signature =
          format === 'jws'
            ? fromText(await signJws(key, message))
            : await context.operations.sign(key, message, spec.context);
        return new Map([[signatureKey, signature]]);
      },
    };
  },
});

export const verifySignature = defineKind({
  api: verifySignatureApi,

  async resolve(spec, context) {
    const [keys, message, secret] = await Promise.all([
      resolvePublicKeys(context, 'signature', spec.publicKeyRef),
      resolveMessage(context, spec),
      resolveSecret(context, 'spec.signatureRef', spec.signatureRef),
    ]);
    const signature = pickEntry(secret, { field: 'spec.signatureKey', key: spec.signatureKey, usual: ['signature'] });
    if (isBlocked(keys) || isBlocked(message) || isBlocked(signature)) {
      checkOptions(context, spec, isBlocked(keys) ? undefined : keys.current);
      return blockedBy(keys, message, signature);
    }
    const signer = await findSigner(context, keys, (key) => verifies(context, spec, key, message, signature));
    const revision = signer ?? keys.current;
    checkOptions(context, spec, revision);
    return {
      facts: { algorithm: revision.key.algorithm.name, dependsOn: [revision.dependency] },
      status: { status: signer ? 'Valid' : 'Invalid', verified: signer !== undefined },
    };
  },
});

async function resolveMessage(
  context: ResourceContext,
  { messageRef, messageKey }: Partial<SigningSpec>,
): Promise<Uint8Array | Blocked> {
  const secret = await resolveSecret(context, 'spec.messageRef', messageRef);
  return pickEntry(secret, { field: 'spec.messageKey', key: messageKey, usual: ['message'] });
}

function takesContext(algorithm: KeyAlgorithm): boolean {
  return algorithm.type === 'signature' && algorithm.takesContext;
}

/** Checks the options against each other and, once it is known, against the key. */
function checkOptions(
  context: ResourceContext,
  spec: Partial<SigningSpec>,
  revision: KeyRevision<{ algorithm: KeyAlgorithm }> | undefined,
): void {
  const { findings } = context;
  const hasContext = (spec.context?.length ?? 0) > 0;
  if (spec.format === 'jws' && hasContext) {
    findings.refuse('spec.context', 'cannot be used with format jws, which has none. Remove one of the two.');
  }
  if (!revision) return;
  const { algorithm } = revision.key;
  const keyPair = describeKeyPair(revision);
  checkAlgorithm(context, spec.algorithm, algorithm, keyPair);
  if (spec.format === 'jws' && algorithm.family !== 'ML-DSA') {
    findings.refuse(
      'spec.format',
      `"jws" needs an ML-DSA key, and ${keyPair} is ${algorithm.name}. Use raw, or an ML-DSA key pair.`,
    );
  }
  if (hasContext && !takesContext(algorithm)) {
    findings.refuse(
      'spec.context',
      `cannot be used with ${keyPair}: ${algorithm.name} has no context. Remove the field.`,
    );
  }
}

async function verifies(
  { operations }: ResourceContext,
  spec: Partial<SigningSpec>,
  key: PublicKey,
  message: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  if (spec.format === 'jws') {
    if (key.algorithm.family !== 'ML-DSA') return false;
    const payload = await verifyJws(key, toText(signature).trim(), operations);
    return payload !== undefined && equalBytes(payload, message);
  }
  if (spec.context?.length && !takesContext(key.algorithm)) return false;
  return operations.verify(key, message, signature, spec.context);
}

/** A signature from before a rotation stays valid for as long as its revision is kept. */
async function findSigner(
  { findings }: ResourceContext,
  keys: ResolvedKeys<PublicKey>,
  isSigner: (key: PublicKey) => Promise<boolean>,
): Promise<KeyRevision<PublicKey> | undefined> {
  if (await isSigner(keys.current.key)) return keys.current;
  const earlier = await keys.earlier();
  // This keeps the resource from becoming Invalid, and still lets policies see the current key.
  if (isBlocked(earlier)) findings.add(earlier);
  else for (const revision of earlier) if (await isSigner(revision.key)) return revision;
  return undefined;
}
