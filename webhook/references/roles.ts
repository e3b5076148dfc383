/* A sealing key or an identity CA serves that one purpose. Any other use would get around the limits of that purpose. */
import type { SecretRole } from '../../shared/api/status.ts';

const ROLE_NAMES: Readonly<Record<SecretRole, string>> = { sealing: 'a sealing key', identity: 'an identity CA' };
const PURPOSES: Readonly<Record<SecretRole, string>> = {
  sealing: 'only opens sealed secrets',
  identity: 'only issues Pod identities',
};

export function describeRole(role: SecretRole | undefined): string {
  return role ? ROLE_NAMES[role] : 'an ordinary key';
}

/** Why a key cannot be used where another role is wanted, to follow the name of its resource. */
export function describeWrongRole(actual: SecretRole | undefined, wanted: SecretRole | undefined): string {
  const cause = actual ? `is ${describeRole(actual)}, which ${PURPOSES[actual]}` : `is not ${describeRole(wanted)}`;
  return `${cause}. Name ${describeRole(wanted)}.`;
}
