import { fromText, toHex } from '../../shared/bytes.ts';
import { fingerprintOf } from '../../shared/crypto/fingerprint.ts';
import type { AnyKind, AnySpec, Recipe } from '../kinds/kind.ts';
import { judge } from '../policy/judge.ts';
import { checksumOf, type Entries } from '../secrets/entries.ts';
import type { Revision } from '../secrets/ledger.ts';
import type { Made } from '../secrets/revisions.ts';
import type { Context } from './context.ts';
import { Findings } from './findings.ts';
import { digestOfInputs } from './input-digest.ts';
import type { Intent } from './intent.ts';
import { usageOfWish } from './usage.ts';
import type { Wish } from './wish.ts';

/** The inputs of a new result, found, authorised and judged. */
export interface Preparation {
  readonly findings: Findings;
  /** Present when nothing stands in the way. */
  readonly recipe: Recipe<AnySpec> | undefined;
}

export async function prepare({ kind, name, wish, problems }: Intent, context: Context): Promise<Preparation> {
  const findings = new Findings();
  const recipe = await kind.prepare(wish.fields, { ...context, findings });
  const usage = usageOfWish(kind, name, wish, recipe?.facts ?? {});
  const judged = await judge(usage, name.namespace, context.services.catalog);
  findings.problems.push(...judged.problems);
  findings.warnings.push(...judged.warnings);
  findings.audit.push(...judged.audit);
  return { findings, recipe: findings.isClear && problems.length === 0 ? recipe : undefined };
}

/** Gives a result its place in the ledger. */
export async function recordOf(
  kind: AnyKind,
  wish: Wish,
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

export async function make({ kind, wish, actor }: Intent, recipe: Recipe<AnySpec>, context: Context): Promise<Made> {
  if (!wish.spec || !recipe.make) throw new Error(`${kind.api.kind} has no recipe for its Secret.`);
  const started = performance.now();
  const entries = context.scratch.entries(await recipe.make(wish.spec));
  const seconds = (performance.now() - started) / 1000;
  if (recipe.operation) context.services.computed?.(recipe.operation, recipe.facts.algorithm ?? '', seconds);
  return recordOf(kind, wish, entries, { facts: recipe.facts, author: actor.username }, context.services.randomBytes);
}

/** A result that may have to be made. However often a request starts again, it is prepared once and made once. */
export class NewResult {
  readonly #intent: Intent;
  readonly #context: Context;
  #preparation: Promise<Preparation> | undefined;
  #made: Promise<Made> | undefined;

  constructor(intent: Intent, context: Context) {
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
