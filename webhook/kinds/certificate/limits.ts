/* Checks a new certificate against the `limits` of the CAs above it. */
import { LIMIT_LISTS, expandPattern, matchesPattern } from '../../../shared/api/limits.ts';
import { parseDuration } from '../../../shared/kubernetes/duration.ts';
import { quote, type Problem } from '../../../shared/problems.ts';
import type { Ancestor } from './ancestors.ts';
import type { Profile } from './profile.ts';

const MAX_SHOWN = 5;

function choiceOf(allowed: readonly string[]): string {
  const more = allowed.length > MAX_SHOWN ? ` or ${allowed.length - MAX_SHOWN} more` : '';
  return allowed.slice(0, MAX_SHOWN).join(', ') + more;
}

/** `namespace` is that of the new certificate. */
export function* checkLimits(profile: Profile, namespace: string, ca: Ancestor): Generator<Problem> {
  const { limits } = ca;
  if (!limits) return;
  const where = ca.namespace === namespace ? '' : ` in namespace ${quote(ca.namespace)}`;
  const outside = `is outside the limits of CA ${quote(ca.name)}${where}.`;

  for (const { field, name } of profile.claimedNames) {
    const list = LIMIT_LISTS[name.type];
    const patterns = (limits[list] ?? []).map((pattern) => expandPattern(pattern, namespace));
    if (patterns.some((pattern) => matchesPattern(pattern, name))) continue;
    const remedy =
      patterns.length > 0 ? `Use a name that matches ${choiceOf(patterns)}.` : `They list no ${list}, so remove it.`;
    const note = field === 'spec.commonName' ? ' Clients can take a common name for such a name.' : '';
    yield { field, message: `${quote(name.value)} ${outside}${note} ${remedy}` };
  }
  if (profile.certType === 'ca') return;

  const { usages: allowed, maxDuration } = limits;
  for (const usage of profile.usages) {
    if (!allowed || allowed.includes(usage)) continue;
    const remedy = allowed.length > 0 ? `Set usages to some of ${choiceOf(allowed)}.` : 'They allow no usage.';
    yield { field: 'spec.usages', message: `${quote(usage)} ${outside} ${remedy}` };
  }
  const { field, seconds, text } = profile.lifetime;
  if (maxDuration !== undefined && seconds > (parseDuration(maxDuration) ?? 0)) {
    yield { field, message: `${text} ${outside} Set duration to at most ${maxDuration}.` };
  }
}
