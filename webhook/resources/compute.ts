/* Step 4: runs a kind's cryptography, and describes the result for the Secret's ledger. It writes nothing. */
import { isResourceKind } from '../../shared/api/group.ts';
import { fromText, toHex } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { QubessecError } from '../../shared/errors.ts';
import { nameOf, type KubeObject, type Secret } from '../../shared/kubernetes/objects.ts';
import { describeProblems } from '../../shared/problems.ts';
import type { ResourceContext } from '../admission/resource-context.ts';
import type { AnyKind, AnySpec, ResolvedInputs } from '../kinds/kind.ts';
import { KINDS } from '../kinds/kinds.ts';
import { checksumOf, writeLedger, type Entries, type Facts, type Revision } from '../secrets/ledger.ts';
import { newSecret, type RevisionData } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';
import { digestOfInputs, readSpec, type ResourceSpec } from './spec.ts';

/** No user has this name, so whoever applies the resource needs permission to read the Secret. */
const NO_AUTHOR = '';

export async function computeRevision(
  { kind, spec, actor }: ResourceChange,
  inputs: ResolvedInputs<AnySpec>,
  { services, wipeList }: ResourceContext,
): Promise<RevisionData> {
  if (!spec.valid || !inputs.compute) throw new Error(`${kind.api.kind} computes nothing for its Secret.`);
  const started = performance.now();
  const entries = wipeList.addEntries(await inputs.compute(spec.valid));
  const seconds = (performance.now() - started) / 1000;
  if (inputs.operation) services.computed?.(inputs.operation, inputs.facts.algorithm ?? '', seconds);
  return revisionOf(kind, spec, entries, { facts: inputs.facts, author: actor.username }, services.randomBytes);
}

async function revisionOf(
  kind: AnyKind,
  spec: ResourceSpec,
  entries: Entries,
  details: Pick<Revision, 'facts' | 'author'>,
  randomBytes: (length: number) => Uint8Array,
): Promise<RevisionData> {
  const number = spec.output.revision;
  const id = `${number}-${toHex(randomBytes(4))}`;
  const description = await kind.describe?.(entries, spec.fields);
  const fingerprint = description?.fingerprint ?? fingerprintOf(fromText(id));
  const contents = { entries: [...entries.keys()], checksum: checksumOf(id, entries), fingerprint };
  const revision = { id, number, inputs: digestOfInputs(spec.inputs), ...contents, ...details };
  return { entries, revision, description };
}

/**
 * For `qubessec migrate`: builds the Secret that admission would have created for a resource, around key material that
 * exists already. When the resource is then applied, it adopts that key instead of generating one.
 */
export async function adoptedSecret(
  resource: KubeObject,
  entries: Entries,
  facts: Facts,
  randomBytes: (length: number) => Uint8Array,
): Promise<Secret> {
  const name = nameOf(resource);
  if (!isResourceKind(name.kind)) throw new Error(`${name.kind} has no Secret.`);
  const kind = KINDS[name.kind];
  const spec = readSpec(kind, name, resource.spec);
  if (spec.problems.length > 0) {
    throw new QubessecError('invalid_spec', describeProblems(name.kind, name.name, spec.problems));
  }
  if (spec.secretName === undefined) throw new Error(`This ${name.kind} has no Secret.`);
  const first = await revisionOf(kind, spec, entries, { facts, author: NO_AUTHOR }, randomBytes);
  return writeLedger(
    newSecret(name, spec.secretName, kind.secretType, first, { role: spec.role, settings: spec.settings }),
  );
}
