/** Bounds on one manifest file. An export of a thousand key pairs with their Secrets stays under all of them. */
export const MAX_FILE_BYTES = 32 * 2 ** 20;
/** Words, marks and runs of space. Memory grows with their number, far more than with the length of the text. */
export const MAX_TOKENS = 1_000_000;
export const MAX_DEPTH = 100;
/** What aliases may repeat in one file, counted as values and as characters of text. */
export const MAX_ALIASED_VALUES = 100_000;
export const MAX_ALIASED_CHARACTERS = 8 * 2 ** 20;
