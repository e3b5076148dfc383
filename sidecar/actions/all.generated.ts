// Generated from shared/pod/annotations.ts by `npm run generate`.
import type { Action } from '../../shared/pod/annotations.ts';
import type { StepRunner } from './runner.ts';
import { runner as encapsulate } from './encapsulate.ts';
import { runner as decapsulate } from './decapsulate.ts';
import { runner as certificate } from './certificate.ts';
import { runner as trust } from './trust.ts';
import { runner as sign } from './sign.ts';
import { runner as verify } from './verify.ts';
import { runner as identity } from './identity.ts';
import { runner as secret } from './secret.ts';

export const RUNNERS: { readonly [Name in Action]: StepRunner<Name> } = {
  encapsulate,
  decapsulate,
  certificate,
  trust,
  sign,
  verify,
  identity,
  secret,
};
