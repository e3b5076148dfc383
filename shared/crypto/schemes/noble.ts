import type { Backend } from './scheme.ts';

/** Each family is a chunk of its own, so that a program loads only what it uses. */
export const nobleBackend: Backend = {
  name: 'noble',
  mlKem: async (algorithm) => (await import('./noble-ml-kem.ts')).mlKem(algorithm),
  mlDsa: async (algorithm) => (await import('./noble-ml-dsa.ts')).mlDsa(algorithm),
  slhDsa: async (algorithm) => (await import('./noble-slh-dsa.ts')).slhDsa(algorithm),
};
