/* The field `nameConstraints`, which has cert-manager's names. */
import { z } from 'zod';
import { invalid, textAs } from '../../../shared/api/fields.ts';
import { ipRange } from '../../../shared/api/limits.ts';
import { quote } from '../../../shared/problems.ts';
import { tryAltName } from '../../../shared/x509/names.ts';

const MAX_ITEMS = 100;

function readDomain(text: string): string {
  const dot = text.startsWith('.') ? '.' : '';
  const name = tryAltName(text.slice(dot.length));
  if (name?.type === 'dns' && !name.value.startsWith('*')) return dot + name.value;
  return invalid(`${quote(text)} is not a domain. Write example.org, or .example.org for its subdomains alone.`);
}

function readMailboxOrDomain(text: string): string {
  if (!text.includes('@')) return readDomain(text);
  const name = tryAltName(text);
  if (name?.type === 'email' && !text.includes('*')) return name.value;
  return invalid(`${quote(text)} is not an e-mail address. For every mailbox of a domain, write the domain alone.`);
}

const list = (item: z.ZodType<string, string>, description: string): z.ZodOptional<z.ZodArray<typeof item>> =>
  z.array(item).max(MAX_ITEMS).optional().describe(description);

const nameLists = z.strictObject({
  dnsDomains: list(textAs(readDomain), 'Domains, each with its subdomains. With a leading dot, only the subdomains.'),
  ipRanges: list(ipRange, 'Ranges such as 10.0.0.0/8.'),
  emailAddresses: list(textAs(readMailboxOrDomain), 'Mailboxes, or the hosts of mailboxes.'),
  uriDomains: list(textAs(readDomain), 'The hosts of URIs. With a leading dot, their subdomains.'),
});

export const nameConstraintsField = z
  .strictObject({
    critical: z.boolean().optional().describe('Whether a client that cannot check them must refuse. Default: true.'),
    permitted: nameLists.optional().describe('The only names allowed, of each type that has a list.'),
    excluded: nameLists.optional().describe('Names that are never allowed.'),
  })
  .refine(({ permitted = {}, excluded = {} }) => [permitted, excluded].flatMap(Object.values).flat().length > 0, {
    error: 'lists no name. Add one to permitted or excluded, or remove the field.',
  })
  .optional()
  .describe("For a CA: the names that clients accept below it. They go into the CA's certificate.");
