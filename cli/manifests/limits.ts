/** Bounds on one manifest file. An export of a thousand key pairs with their Secrets stays under all of them. */
export const MAX_FILE_BYTES = 32 * 2 ** 20;
/** Words, marks and runs of space. The syntax tree costs about a hundred bytes for each. */
export const MAX_TOKENS = 2_000_000;
export const MAX_DEPTH = 100;
/** What aliases may repeat in one file, counted as values and as characters of text. */
export const MAX_ALIASED_VALUES = 100_000;
export const MAX_ALIASED_CHARACTERS = 8 * 2 ** 20;
