import { ANNOTATION, isResourceKind } from '../../shared/api/group.ts';
import { isDue, type Status } from '../../shared/api/status.ts';
import { fromText, toHex } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import { QubessecError } from '../../shared/errors.ts';
import { nameOf, type KubeObject, type Secret } from '../../shared/kubernetes/objects.ts';
import { describeProblems } from '../../shared/problems.ts';
import { Findings } from '../admission/findings.ts';
import type { Context } from '../admission/request.ts';
import type { AnyKind, AnySpec, Recipe } from '../kinds/kind.ts';
import { KINDS } from '../kinds/kinds.ts';
import { evaluatePolicies } from '../policy/evaluate.ts';
import {
  checksumOf,
  writeLedger,
  type Entries,
  type Facts,
  type OwnedSecret,
  type Revision,
} from '../secrets/ledger.ts';
import { firstRevision, isClaimed, type Made } from '../secrets/revisions.ts';
import type { ResourceChange } from './change.ts';
import { digestOfInputs, readSpec, usageOfWish, type ParsedSpec } from './spec.ts';

/** The inputs of a new result, found, authorised and judged. */
export interface Preparation {
  readonly findings: Findings;
  /** Present when nothing stands in the way. */
  readonly recipe: Recipe<AnySpec> | undefined;
}

export async function prepare({ kind, name, wish, problems }: ResourceChange, context: Context): Promise<Preparation> {
  const findings = new Findings();
  const recipe = await kind.prepare(wish.fields, { ...context, findings });
  const usage = usageOfWish(kind, name, wish, recipe?.facts ?? {});
  const judged = await evaluatePolicies(usage, name.namespace, context.services.cache);
  findings.problems.push(...judged.problems);
  findings.warnings.push(...judged.warnings);
  findings.audit.push(...judged.audit);
  return { findings, recipe: findings.isClear && problems.length === 0 ? recipe : undefined };
}

/** Gives a result its place in the ledger. */
export async function recordOf(
  kind: AnyKind,
  wish: ParsedSpec,
  entries: Entries,
  details: Pick<Revision, 'facts' | 'author'>,
  randomBytes: (length: number) => Uint8Array,
): Promise<Made> {
  const number = wish.output.revision;
  const id = `${number}-${toHex(randomBytes(4))}`;
  const description = await kind.describe?.(entries);
  const fingerprint = description?.fingerprint ?? fingerprintOf(fromText(id));
  const contents = { entries: [...entries.keys()], checksum: checksumOf(id, entries), fingerprint };
  const revision = { id, number, inputs: digestOfInputs(wish.inputs), ...contents, ...details };
  return { entries, revision, description };
}

export async function make(
  { kind, wish, actor }: ResourceChange,
  recipe: Recipe<AnySpec>,
  context: Context,
): Promise<Made> {
  if (!wish.spec || !recipe.make) throw new Error(`${kind.api.kind} has no recipe for its Secret.`);
  const started = performance.now();
  const entries = context.scratch.entries(await recipe.make(wish.spec));
  const seconds = (performance.now() - started) / 1000;
  if (recipe.operation) context.services.computed?.(recipe.operation, recipe.facts.algorithm ?? '', seconds);
  return recordOf(kind, wish, entries, { facts: recipe.facts, author: actor.username }, context.services.randomBytes);
}

/** A result that may have to be made. However often a request starts again, it is prepared once and made once. */
export class NewResult {
  readonly #intent: ResourceChange;
  readonly #context: Context;
  #preparation: Promise<Preparation> | undefined;
  #made: Promise<Made> | undefined;

  constructor(intent: ResourceChange, context: Context) {
    this.#intent = intent;
    this.#context = context;
  }

  async isPossible(): Promise<boolean> {
    return (await this.#prepare()).recipe !== undefined;
  }

  /** Adds what stands in its way to the findings. */
  async check(findings: Findings): Promise<void> {
    findings.add((await this.#prepare()).findings);
  }

  /** Undefined when the findings, with its own added, are not clear. */
  async make(findings: Findings): Promise<Made | undefined> {
    await this.check(findings);
    const { recipe } = await this.#prepare();
    if (!recipe || !findings.isClear) return undefined;
    return findings.blame('spec', () => (this.#made ??= make(this.#intent, recipe, this.#context)));
  }

  #prepare(): Promise<Preparation> {
    return (this.#preparation ??= prepare(this.#intent, this.#context));
  }
}

const FIELD = `metadata.annotations[${ANNOTATION.renew}]`;

/** A request names the certificate that it wants replaced, so sending it twice renews once. */
export function wantsRenewal(
  { renewal, forcesRenewal, change }: ResourceChange,
  status: Partial<Status>,
  now: Date,
): boolean {
  if (change !== 'none' && change !== 'options') return false;
  return forcesRenewal || (renewal !== undefined && renewal === status.fingerprint && isDue(status, now));
}

/** The renewal that an earlier pass of the same request has made already. */
export function stagedRenewal({ ledger }: OwnedSecret, { id }: Revision, now: Date): Revision | undefined {
  return ledger.revisions.find((revision) => revision.renews === id && revision.staged && isClaimed(revision, now));
}

/** Undefined when a problem has been recorded, or when a new certificate would last no longer than this one. */
export async function renew(
  intent: ResourceChange,
  { revision, entries }: { revision: Revision; entries: Entries },
  context: Context,
): Promise<Made | undefined> {
  const { findings, recipe } = await prepare(intent, {
    ...context,
    renewing: { entries, forced: intent.forcesRenewal },
  });
  // The resource has a result already, so there is nothing for it to wait with.
  for (const { reason } of findings.waits.splice(0)) findings.refuse(FIELD, `cannot be done now. ${reason}`);
  context.findings.add(findings);
  const made = recipe && (await make(intent, recipe, context));
  return made && { ...made, revision: { ...made.revision, renews: revision.id } };
}

/** No user has this name, so whoever applies the resource needs the right to read the Secret. */
const NO_AUTHOR = '';

/**
 * Builds the Secret that admission would have made for a resource, around key material that exists already. When the
 * resource is then applied, it takes that key instead of making one.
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
  const wish = readSpec(kind, name, resource.spec);
  if (wish.problems.length > 0)
    throw new QubessecError('invalid_spec', describeProblems(name.kind, name.name, wish.problems));
  if (wish.secretName === undefined) throw new Error(`This ${name.kind} has no Secret.`);
  const made = await recordOf(kind, wish, entries, { facts, author: NO_AUTHOR }, randomBytes);
  return writeLedger(firstRevision(name, wish.secretName, kind.secretType ?? 'Opaque', made));
}
