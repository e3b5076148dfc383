/* What has become of the resources that a result was made from. A certificate's CA is in certificates.ts. */
import { SEALED_KIND } from '../../../shared/api/sealed-secret.ts';
import { isReady, type Dependency, type Resource } from '../../../shared/api/status.ts';
import { nameOf } from '../../../shared/kubernetes/objects.ts';
import { dependenciesOf, revisionUsed, secretOf } from '../dependencies.ts';
import { UNREADABLE } from '../reader.ts';
import { lacksRecipient, lacksRevision, revisionsOf, type Snapshot } from '../snapshot.ts';
import { mention, target } from './wording.ts';

/** A note is worth knowing and needs no action. */
export type Remark = { readonly finding: string } | { readonly note: string };

function lacksKey(resource: Resource, used: Dependency, keyPair: Resource, snapshot: Snapshot): boolean {
  const recipient = resource.status?.recipient;
  const revisions = revisionsOf(keyPair, snapshot);
  if (!revisions) return secretOf(keyPair) !== undefined && lacksRevision(keyPair, revisionUsed(used) ?? 1, snapshot);
  // A key that is imported again is the same key under a new ID.
  if (recipient !== undefined) return lacksRecipient(keyPair, recipient, snapshot);
  return revisions.every(({ id }) => id !== used.revisionID);
}

/** What is lost if the source loses the revision that was used. Undefined if the result does not need it any more. */
function whatIsAtStake({ kind }: Resource, used: Dependency): { loss: string; otherwise: string } | undefined {
  if (kind === SEALED_KIND) return { loss: 'Its values cannot be opened', otherwise: 'seal the values again' };
  if (used.kind === 'QuantumKEMKeyPair') {
    return { loss: 'Its ciphertext cannot be decapsulated', otherwise: 'rotate or delete this once no data needs it' };
  }
  if (kind === 'QuantumSignMessage') return { loss: 'Its signature cannot be verified', otherwise: 'rotate this' };
  return undefined;
}

/** The key pair that has the private key for a resource's ciphertext, as after the one that it names was renamed. */
function findHolder({ status }: Resource, snapshot: Snapshot): Resource | undefined {
  const recipient = status?.recipient ?? '';
  const holdsKey = (keyPair: Resource): boolean =>
    revisionsOf(keyPair, snapshot)?.some(({ fingerprint }) => recipient.startsWith(fingerprint)) ?? false;
  return snapshot.resources.find((each) => each.kind === 'QuantumKEMKeyPair' && holdsKey(each));
}

function remarkOn(resource: Resource, used: Dependency, snapshot: Snapshot): Remark | undefined {
  const name = nameOf(resource);
  const source = snapshot.resource(used);
  if (source === UNREADABLE) return undefined;
  const it = mention(used, name);
  const stake = whatIsAtStake(resource, used);
  if (!source) {
    if (!stake) return { note: `${it} no longer exists.` };
    const holder = findHolder(resource, snapshot);
    if (holder) return { note: `${it} no longer exists, and ${mention(nameOf(holder), name)} has its key.` };
    return { finding: `${it} no longer exists. ${stake.loss} without it. Apply it again, or ${stake.otherwise}.` };
  }
  const [made, current] = [revisionUsed(used), source.status?.revision];
  if (made === undefined) return undefined;
  if (stake && lacksKey(resource, used, source, snapshot)) {
    const remedy = `Restore that Secret from a backup that has it, or ${stake.otherwise}.`;
    return { finding: `${stake.loss}: the Secret of ${it} has lost or retired revision ${made}. ${remedy}` };
  }
  if (current === undefined || made === current) return undefined;

  const behind = `Made from revision ${made} of ${it}, now at ${current}.`;
  if (resource.kind === SEALED_KIND)
    return { finding: `${behind} Run "qubessec reseal" on its manifest, and apply it.` };
  if (resource.kind === 'QuantumDecapsulateSecret' && used.kind === 'QuantumEncapsulateSecret') {
    return { finding: `${behind} The two hold different secrets. Run "qubessec rotate ${target(name)} --cascade".` };
  }
  return { note: behind };
}

export function sourceRemarks(resource: Resource, snapshot: Snapshot): Remark[] {
  // The error of a resource that is not ready says what it lacks.
  if (!isReady(resource.status) || resource.kind === 'QuantumCertificate') return [];
  return dependenciesOf(resource).flatMap((used) => remarkOn(resource, used, snapshot) ?? []);
}
