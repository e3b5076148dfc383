import type { Status } from '../../../shared/api/status.ts';
import { fromText } from '../../../shared/bytes.ts';
import { recipientOf } from '../../../shared/crypto/recipient.ts';
import { readPublicKey } from '../../../shared/formats/pem.ts';
import { ACTIONS, type AnnotationOptions } from '../../../shared/pod/annotations.ts';
import type { Ciphertext, Step } from '../../../shared/pod/plan.ts';
import type { RevisionReference } from '../../../shared/pod/values.ts';
import { quote } from '../../../shared/problems.ts';
import type { ReadyResource } from '../../references/lookup.ts';
import { assertAllOptionsRead, type PodContext } from '../context.ts';
import { derivationOf, withDerivation } from '../derivation.ts';
import { checkPermissions, describeResource, findPrivateKey, findResource } from '../references.ts';
import { keptCiphertexts, keptPublicKeys } from '../revisions.ts';
import { commonFields, keyPairSubject, resolvedKey, type ActionHandler, type OwnOptions } from './handler.ts';

const CIPHERTEXT_KIND = 'QuantumEncapsulateSecret';
/** A memory page for each of a peer's files. */
const KIB_PER_PEER = 16;

interface CiphertextOption {
  readonly field: string;
  readonly value: RevisionReference;
}

/** The cache returns the same object until the key pair changes, so its PEM is parsed once, not once for each Pod. */
const currentRecipients = new WeakMap<ReadyResource, string>();

function hasPeers({ peers }: AnnotationOptions): boolean {
  return (peers?.value.length ?? 0) > 0;
}

/** With neither option, the key only decrypts on the socket. */
function derivesKey(options: AnnotationOptions): boolean {
  return options.ciphertext !== undefined || hasPeers(options);
}

function peersKib({ peers, derivation }: Step<'decapsulate'>): number {
  // Hex, the longest encoding, takes two bytes for one.
  return (peers?.most ?? 0) * (KIB_PER_PEER + Math.ceil((2 * derivation.length) / 1024));
}

async function recipientOfPem(pem: string): Promise<string> {
  return recipientOf(await readPublicKey(fromText(pem)));
}

/** Whether the current revision of a key pair, or a kept one, is the recipient. */
async function hasRecipient(keyPair: ReadyResource, recipient: string, context: PodContext): Promise<boolean> {
  const current = currentRecipients.get(keyPair) ?? (await recipientOfPem(keyPair.status.publicKey ?? ''));
  currentRecipients.set(keyPair, current);
  if (current === recipient) return true;
  const kept = await Promise.all((await keptPublicKeys(keyPair, context, recipient)).map(recipientOfPem));
  return kept.includes(recipient);
}

/** The status of the encapsulation, or as much of it as a kept revision has. */
async function statusAtRevision(
  encapsulation: ReadyResource,
  { field, value: source }: CiphertextOption,
  context: PodContext,
): Promise<Partial<Status> | undefined> {
  const { revision: current = 1 } = encapsulation.status;
  if (source.revision === undefined || source.revision === current) return encapsulation.status;
  const kept = await keptCiphertexts(encapsulation, context);
  const found = kept?.find(({ revision }) => revision === source.revision);
  if (found) return found;
  const it = describeResource(CIPHERTEXT_KIND, source);
  const numbers = [current, ...(kept ?? []).map(({ revision }) => revision)];
  context.findings.refuse(
    field,
    kept
      ? `${it} has no revision ${source.revision}. Name one of ${numbers.toSorted((left, right) => left - right).join(', ')}.`
      : `Revision ${source.revision} of ${it} cannot be read, because its Secret is missing or out of date. Restore that Secret.`,
  );
  return undefined;
}

/**
 * The ciphertext that the option names, with its algorithm, if a revision of the key pair can open it. With any other
 * key, decapsulation would give a wrong secret and no error.
 */
async function findCiphertext(
  option: CiphertextOption,
  keyPair: ReadyResource | undefined,
  context: PodContext,
): Promise<{ ciphertext: Ciphertext; algorithm: string } | undefined> {
  const { field, value: source } = option;
  const encapsulation = await findResource(CIPHERTEXT_KIND, { field, source }, context);
  const status = encapsulation && (await statusAtRevision(encapsulation, option, context));
  if (!status || !keyPair) return undefined;
  const { ciphertext = '', recipient = '', algorithm = '', author = '', publisher } = status;
  if (await hasRecipient(keyPair, recipient, context)) {
    // A Pod that publishes derives its key from its identity too, so this Pod needs that identity to get the same key.
    const boundTo = publisher && { userName: author, podUID: publisher.podUID };
    return { ciphertext: { value: ciphertext, recipient, publisher: boundTo }, algorithm };
  }

  const name = quote(keyPair.metadata.name);
  const why =
    algorithm === keyPair.status.algorithm
      ? `was made for the public key ${recipient.slice(0, 10)}, which is no kept revision of key pair ${name}`
      : `is ${algorithm}, but key pair ${name} is ${keyPair.status.algorithm ?? 'not'}`;
  const remedy = 'Name the key pair that it was made for, or encapsulate to this one.';
  context.findings.refuse(field, `${describeResource(CIPHERTEXT_KIND, source)} ${why}. ${remedy}`);
  return undefined;
}

async function checkMayWatchPeers(field: string, namespaces: readonly string[], context: PodContext): Promise<void> {
  await Promise.all(
    namespaces.map((namespace) => {
      const permissions = ['list', 'watch'].map((verb) => ({ verb, kind: CIPHERTEXT_KIND, namespace }));
      return checkPermissions({ field, role: 'qubessec-peer-reader', permissions }, context);
    }),
  );
}

export const handler: ActionHandler<'decapsulate'> = {
  hidesPrivateKey: true,

  needsRunningSidecar({ field, options }) {
    if (hasPeers(options)) return options.peers?.field;
    return derivesKey(options) ? undefined : field;
  },

  async plan(key, context) {
    const { ciphertext, peers, 'max-peers': maxPeers, ...unread }: OwnOptions<'decapsulate'> = key.options;
    assertAllOptionsRead(unread);
    const [keyPair] = await Promise.all([
      findPrivateKey(ACTIONS.decapsulate.kind, key, context),
      peers && checkMayWatchPeers(peers.field, peers.value, context),
    ]);
    const found = ciphertext && (await findCiphertext(ciphertext, keyPair?.resource, context));
    if (!keyPair) return undefined;

    const { resource, secret } = keyPair;
    const settings = context.services.sidecar;
    const step = {
      ...commonFields(key, context),
      source: key.source,
      secret,
      derivation: derivationOf(key.options, settings),
      peers: peers?.value.length ? { namespaces: peers.value, most: maxPeers?.value ?? settings.maxPeers } : undefined,
      ciphertext: found?.ciphertext,
    };
    return {
      step,
      // The whole Secret, because rotations add keys to it.
      requirements: { secret: { name: secret }, usesApi: step.peers !== undefined, peersKib: peersKib(step) },
      // A ciphertext may be for a kept revision, of another algorithm.
      resolved: found ? { resource, algorithm: found.algorithm } : resolvedKey(resource),
    };
  },

  policySubject(key, resolved, ownNamespace) {
    const { ciphertext, peers } = key.options;
    // The key pair itself is always in the Pod's namespace.
    const otherNamespaces = [
      ...(ciphertext ? [{ field: ciphertext.field, namespace: ciphertext.value.namespace }] : []),
      ...(peers?.value.map((namespace) => ({ field: peers.field, namespace })) ?? []),
    ].filter(({ namespace }) => namespace !== ownNamespace);
    const subject = { ...keyPairSubject(key, resolved, ownNamespace), otherNamespaces };
    return derivesKey(key.options) ? withDerivation(subject, key.options) : subject;
  },
};
