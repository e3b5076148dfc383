// The keys of a step, in every kept revision, parsed from its Secret or from the plan.
import { everyRevisionOf } from '../shared/api/secret-keys.ts';
import { fromText, wipe } from '../shared/bytes.ts';
import { digestOf } from '../shared/crypto/fingerprint.ts';
import { keysForRecipient } from '../shared/crypto/recipient.ts';
import { QubessecError } from '../shared/errors.ts';
import { type Key, type PrivateKey, type PublicKey, isPrivateKey, wipeKey } from '../shared/crypto/key.ts';
import { readPrivateKey, readPublicKey } from '../shared/formats/pem.ts';
import type { Step } from '../shared/pod/plan.ts';
import { quote } from '../shared/problems.ts';
import { requireOperational } from '../shared/crypto/selftest/state.ts';
import { type MountedSecret, cachePerVersion, requireEntry } from './secret.ts';

/** The revisions of a key, with the current one first. */
export type Revisions<Half extends Key> = readonly [Half, ...Half[]];

export interface RevisionSource<Half extends Key> {
  revisions(): Promise<Revisions<Half>>;
}

/** Skips a kept revision that cannot be parsed, so that the healthy ones still work. A failed self-test still throws. */
function skipDamaged(): undefined {
  requireOperational();
  return undefined;
}

/** The public or the private key of each revision of a key pair, as its Secret has them now. Each key is parsed once. */
class SecretKeyRing<Half extends Key> implements RevisionSource<Half> {
  readonly secret: MountedSecret;
  readonly revisions: () => Promise<Revisions<Half>>;
  readonly #entry: string;
  readonly #parse: (pem: Uint8Array) => Promise<Half>;
  /** By the digest of their PEM. */
  #parsed = new Map<string, Half>();

  constructor(secret: MountedSecret, entry: string, parse: (pem: Uint8Array) => Promise<Half>) {
    this.secret = secret;
    this.revisions = cachePerVersion(secret, () => this.#load());
    this.#entry = entry;
    this.#parse = parse;
  }

  /** Wipes the keys. The ring must not be used afterwards. */
  close(): void {
    this.#keepOnly(new Map());
  }

  async #load(): Promise<Revisions<Half>> {
    const entries = this.secret.read();
    const parsed = new Map<string, Half>();
    const keyAt = async (entry: string): Promise<Half> => {
      const pem = requireEntry(this.secret, entries, entry);
      const digest = digestOf(pem);
      const key = parsed.get(digest) ?? this.#parsed.get(digest) ?? (await this.#parse(pem));
      parsed.set(digest, key);
      return key;
    };
    try {
      const revisions: [Half, ...Half[]] = [await keyAt(this.#entry)];
      for (const entry of everyRevisionOf(this.#entry, Object.keys(entries)).slice(1)) {
        const key = await keyAt(entry).catch(skipDamaged);
        if (key) revisions.push(key);
        else
          this.secret.warn?.(`The key ${quote(entry)} of Secret ${quote(this.secret.name)} is damaged, and left out.`);
      }
      this.#keepOnly(parsed);
      return revisions;
    } finally {
      wipe(...Object.values(entries));
    }
  }

  #keepOnly(kept: Map<string, Half>): void {
    for (const [digest, key] of this.#parsed) if (!kept.has(digest) && isPrivateKey(key)) wipeKey(key);
    this.#parsed = kept;
  }
}

export type PrivateKeyRing = SecretKeyRing<PrivateKey>;

export function privateKeyRing(secret: MountedSecret): PrivateKeyRing {
  return new SecretKeyRing(secret, 'private_key', readPrivateKey);
}

/** Lends a Secret's private keys to `use`, and wipes them afterwards. */
export async function withPrivateKeys<Value>(
  secret: MountedSecret,
  use: (ring: PrivateKeyRing) => Promise<Value>,
): Promise<Value> {
  const ring = privateKeyRing(secret);
  try {
    return await use(ring);
  } finally {
    ring.close();
  }
}

function withoutKept(algorithms: readonly string[], ring: RevisionSource<PublicKey>): RevisionSource<PublicKey> {
  return {
    async revisions() {
      const [current, ...kept] = await ring.revisions();
      return [current, ...kept.filter(({ algorithm }) => !algorithms.includes(algorithm.name))];
    },
  };
}

/** The public keys of a step: those of its Secret, then those that admission put in the plan. */
export function publicKeyRing(
  step: Step<'encapsulate' | 'sign' | 'verify'>,
  secretNamed: (name: string) => MountedSecret,
): RevisionSource<PublicKey> {
  const ringOf = (name: string): RevisionSource<PublicKey> =>
    new SecretKeyRing(secretNamed(name), 'public_key', readPublicKey);
  if (step.action === 'sign') return withoutKept(step.forbiddenAlgorithms ?? [], ringOf(step.secret));
  const mounted = step.action === 'verify' && step.secret ? ringOf(step.secret) : undefined;
  const kept = step.action === 'verify' ? (step.keptKeys ?? []) : [];
  const readAdmitted = async (): Promise<Revisions<PublicKey>> => {
    const others = await Promise.all(kept.map((pem) => readPublicKey(fromText(pem)).catch(skipDamaged)));
    return [await readPublicKey(fromText(step.publicKey)), ...others.flatMap((key) => key ?? [])];
  };
  let reading: Promise<Revisions<PublicKey>> | undefined;
  return {
    async revisions() {
      const admitted = await (reading ??= readAdmitted());
      const [current] = (await mounted?.revisions()) ?? admitted;
      return [current, ...admitted.filter(({ raw }) => Buffer.compare(raw, current.raw) !== 0)];
    },
  };
}

/** The revision that a ciphertext was made for. Any other would give a wrong secret and no error. */
export async function keyFor(recipient: string, ring: PrivateKeyRing): Promise<PrivateKey> {
  const [key] = keysForRecipient(await ring.revisions(), recipient);
  if (key) return key;
  throw new QubessecError(
    'unknown_recipient',
    `The ciphertext was made for the public key ${quote(recipient.slice(0, 10))}, and Secret ${quote(ring.secret.name)} has no such revision. Encapsulate to the current key, or restore the Secret.`,
  );
}
