import { everyRevisionOf } from '../shared/api/secret-keys.ts';
import { fromText, wipe } from '../shared/bytes.ts';
import { digestOf } from '../shared/crypto/fingerprint.ts';
import { QubessecError } from '../shared/errors.ts';
import { type Key, type PrivateKey, type PublicKey, isPrivateKey, wipeKey } from '../shared/crypto/key.ts';
import { readPrivateKey, readPublicKey } from '../shared/formats/pem.ts';
import type { EncapsulateStep, SignStep, VerifyStep } from '../shared/pod/plan.ts';
import { quote } from '../shared/problems.ts';
import { requireOperational } from '../shared/crypto/selftest/state.ts';
import { type MountedSecret, requireEntry } from './secret.ts';

/** The revisions of a key, with the current one first. */
export type Revisions<Half extends Key> = readonly [Half, ...Half[]];

export interface KeyRing<Half extends Key> {
  revisions(): Promise<Revisions<Half>>;
}

/** A kept revision that cannot be read must not take the healthy ones with it. A failed self-test stops everything. */
function skipDamaged(): undefined {
  requireOperational();
  return undefined;
}

/** One half of each revision of a key pair, as its Secret has them now. Each key is parsed once. */
class SecretKeyRing<Half extends Key> implements KeyRing<Half> {
  readonly secret: MountedSecret;
  readonly #entry: string;
  readonly #parse: (pem: Uint8Array) => Promise<Half>;
  /** By the digest of their PEM. */
  #parsed = new Map<string, Half>();
  #loaded: { version: string; revisions: Promise<Revisions<Half>> } | undefined;

  constructor(secret: MountedSecret, entry: string, parse: (pem: Uint8Array) => Promise<Half>) {
    this.secret = secret;
    this.#entry = entry;
    this.#parse = parse;
  }

  revisions(): Promise<Revisions<Half>> {
    const version = this.secret.version();
    if (this.#loaded?.version !== version) {
      const load = (): Promise<Revisions<Half>> => this.#load();
      this.#loaded = { version, revisions: this.#loaded?.revisions.then(load, load) ?? load() };
    }
    return this.#loaded.revisions;
  }

  /** Wipes the keys. They are read again if they are asked for. */
  close(): void {
    this.#keepOnly(new Map());
    this.#loaded = undefined;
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
          this.secret.warn?.(
            `The entry ${quote(entry)} of Secret ${quote(this.secret.name)} is damaged, and left out.`,
          );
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

/** The public keys of a step: those of its Secret, then those that admission put in the plan. */
export function publicKeyRing(
  step: EncapsulateStep | SignStep | VerifyStep,
  secretNamed: (name: string) => MountedSecret,
): KeyRing<PublicKey> {
  const ringOf = (name: string): KeyRing<PublicKey> =>
    new SecretKeyRing(secretNamed(name), 'public_key', readPublicKey);
  if (step.action === 'sign') return ringOf(step.secret);
  const followed = step.action === 'verify' && step.secret ? ringOf(step.secret) : undefined;
  const kept = step.action === 'verify' ? (step.keptKeys ?? []) : [];
  const readAdmitted = async (): Promise<Revisions<PublicKey>> => {
    const others = await Promise.all(kept.map((pem) => readPublicKey(fromText(pem)).catch(skipDamaged)));
    return [await readPublicKey(fromText(step.publicKey)), ...others.flatMap((key) => key ?? [])];
  };
  let reading: Promise<Revisions<PublicKey>> | undefined;
  return {
    async revisions() {
      const admitted = await (reading ??= readAdmitted());
      const [current] = (await followed?.revisions()) ?? admitted;
      return [current, ...admitted.filter(({ raw }) => Buffer.compare(raw, current.raw) !== 0)];
    },
  };
}

/** The revision that a ciphertext was made for. Any other would give a wrong secret and no error. */
export async function keyFor(recipient: string, ring: PrivateKeyRing): Promise<PrivateKey> {
  const key = (await ring.revisions()).find(({ publicKey }) => digestOf(publicKey.raw) === recipient);
  if (key) return key;
  throw new QubessecError(
    'unknown_recipient',
    `The ciphertext was made for the public key ${quote(recipient.slice(0, 10))}, and Secret ${quote(ring.secret.name)} has no such revision. Encapsulate to the current key, or restore the Secret.`,
  );
}
