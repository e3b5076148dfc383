import type { PolicySpec } from '../../../shared/api/policy.ts';
import { quote, type Problem } from '../../../shared/problems.ts';
import type { PolicySubject } from '../subject.ts';

const MAX_SHOWN = 5;

/** A certificate's own wildcard passes only under a pattern that covers every name it stands for. */
function covers(pattern: string, name: string): boolean {
  return pattern.startsWith('*.') ? name.endsWith(pattern.slice(1)) : name === pattern;
}

function remedy(patterns: readonly string[]): string {
  if (patterns.length === 0) return 'The list is empty, so remove the name.';
  const more = patterns.length > MAX_SHOWN ? ` or ${patterns.length - MAX_SHOWN} more` : '';
  return `Use a name that matches ${patterns.slice(0, MAX_SHOWN).join(', ')}${more}.`;
}

export function allowedDNSNames(
  { dnsNames = [] }: PolicySubject,
  { allowedDNSNames: patterns }: PolicySpec,
): Problem[] {
  if (patterns === undefined) return [];
  return dnsNames
    .filter(({ name }) => {
      // The names of an imported certificate are as its issuer spelt them.
      const plain = name.toLowerCase().replace(/\.$/, '');
      return !patterns.some((pattern) => covers(pattern, plain));
    })
    .map(({ field, name }) => ({ field, message: `${quote(name)} is not on the list. ${remedy(patterns)}` }));
}
