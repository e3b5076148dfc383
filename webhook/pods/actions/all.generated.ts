// Generated from shared/pod/annotations.ts by `npm run generate`.
import type { Action } from '../../../shared/pod/annotations.ts';
import type { ActionHandler } from './handler.ts';
import { handler as encapsulate } from './encapsulate.ts';
import { handler as decapsulate } from './decapsulate.ts';
import { handler as certificate } from './certificate.ts';
import { handler as trust } from './trust.ts';
import { handler as sign } from './sign.ts';
import { handler as verify } from './verify.ts';
import { handler as identity } from './identity.ts';
import { handler as secret } from './secret.ts';

export const HANDLERS: { readonly [Name in Action]: ActionHandler<Name> } = {
  encapsulate,
  decapsulate,
  certificate,
  trust,
  sign,
  verify,
  identity,
  secret,
};
