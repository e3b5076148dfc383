import { algorithmsOf, type Algorithm, type AlgorithmOf } from '../../shared/crypto/algorithms.ts';

/** One algorithm for each sort, level and mode. Any other is picked only when policies rule these out. */
const FIRST_CHOICES = new Set([
  'ML-KEM-512',
  'ML-KEM-768',
  'ML-KEM-1024',
  'X-Wing',
  'MLKEM1024-P384',
  'ML-DSA-44',
  'ML-DSA-65',
  'ML-DSA-87',
  'MLDSA44-Ed25519',
  'MLDSA65-Ed25519',
  'MLDSA87-Ed448',
]);

export interface Wish {
  readonly level: number;
  readonly hybrid: boolean;
}

/** Each test outweighs all that follow it. Lower is better. */
const PREFERENCES: readonly ((algorithm: Algorithm, wish: Wish) => number)[] = [
  ({ level }, wish) => Math.max(0, wish.level - level),
  ({ hybrid }, wish) => Number(hybrid !== wish.hybrid),
  ({ name }) => Number(!FIRST_CHOICES.has(name)),
  ({ level }) => level,
  ({ slow }) => Number(slow),
];

/** The algorithms of a sort, from the nearest to a wish to the furthest. */
export function ranked<Sort extends Algorithm['sort']>(sort: Sort, wish: Wish): AlgorithmOf<Sort>[] {
  return algorithmsOf(sort).toSorted(
    (a, b) => PREFERENCES.map((score) => score(a, wish) - score(b, wish)).find((gap) => gap !== 0) ?? 0,
  );
}
