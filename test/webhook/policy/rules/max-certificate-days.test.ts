import { describeModes } from '../modes.ts';
import { certificate } from '../objects.ts';

const rules = { maxCertificateDays: 90 };

describeModes('a leaf', {
  rules,
  finding: 'a lifetime of 91 days is too long. Use at most 90.',
  breaking: certificate({ durationDays: 91 }),
  keeping: certificate({ durationDays: 90 }),
});

describeModes('a CA that takes the default lifetime', {
  rules,
  finding: 'a lifetime of 365 days is too long. Use at most 90.',
  breaking: certificate({ certType: 'ca' }),
  keeping: certificate({ certType: 'ca', durationDays: 30 }),
});
