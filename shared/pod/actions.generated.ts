// Generated from shared/pod/annotations.ts by `npm run generate`.
// The sidecar checks a plan against this list, so that it does not have to load the table of annotations.
// prettier-ignore
export const ACTION_NAMES = [
  'encapsulate',
  'decapsulate',
  'certificate',
  'trust',
  'sign',
  'verify',
  'identity',
  'secret',
];
