import { quote, type Problem } from '../problems.ts';

export interface Subject {
  readonly commonName: string;
  readonly organization?: string;
  readonly organizationalUnit?: string;
  readonly country?: string;
  readonly state?: string;
  readonly locality?: string;
}

/** In the order in which a name holds them, with the upper bounds of RFC 5280, in characters. */
export const SUBJECT_ATTRIBUTES = [
  { field: 'country', oid: '2.5.4.6', maxLength: 2 },
  { field: 'state', oid: '2.5.4.8', maxLength: 128 },
  { field: 'locality', oid: '2.5.4.7', maxLength: 128 },
  { field: 'organization', oid: '2.5.4.10', maxLength: 64 },
  { field: 'organizationalUnit', oid: '2.5.4.11', maxLength: 64 },
  { field: 'commonName', oid: '2.5.4.3', maxLength: 64 },
] as const;

function faultOf(field: keyof Subject, value: string, maxLength: number): string | undefined {
  if (value === '') return field === 'commonName' ? 'is empty. Give a name.' : undefined;
  if (field === 'country') {
    return /^[A-Z]{2}$/.test(value) ? undefined : 'is not a country code. Use two capital letters, such as "NO".';
  }
  if (/[\p{Cc}\p{Cs}]/u.test(value)) return 'holds a control character or broken Unicode. Remove it.';
  if (Array.from(value).length <= maxLength) return undefined;
  const remedy = field === 'commonName' ? 'Shorten it, and put a long host name in subjectAltNames.' : 'Shorten it.';
  return `is longer than the ${maxLength} characters that X.509 allows. ${remedy}`;
}

/** Everything that keeps a subject out of a certificate. `field` is the bare name of the attribute. */
export function subjectProblems(subject: Subject): Problem[] {
  return SUBJECT_ATTRIBUTES.flatMap(({ field, maxLength }) => {
    const value = subject[field] ?? '';
    const fault = faultOf(field, value, maxLength);
    return fault ? [{ field, message: `${quote(value)} ${fault}` }] : [];
  });
}
