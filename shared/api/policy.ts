import { z } from 'zod';
import { ALGORITHMS, algorithmsOf, findAlgorithm, type Algorithm } from '../crypto/algorithms.ts';
import { nearestName, quote } from '../problems.ts';
import { parseAltName } from '../x509/names.ts';
import { invalid, textAs } from './fields.ts';
import { selectorSchema } from './selector.ts';

const MAX_ALGORITHMS = 100;
const MAX_DNS_NAMES = 1000;
const MAX_DERIVED_KEY_BYTES = Math.max(...algorithmsOf('kdf').map(({ maxLength }) => maxLength));

function unknownAlgorithm(given: string): never {
  const names = ALGORITHMS.map(({ name }) => name);
  const nearest = nearestName(given, names);
  const remedy = nearest.isClose ? `Did you mean ${nearest.name}?` : 'Run "qubessec algorithms" for the names.';
  return invalid(`${quote(given)} is not a known algorithm. ${remedy}`);
}

function anyAlgorithm(name: string): Algorithm {
  return findAlgorithm(name) ?? unknownAlgorithm(name);
}

/** Read as a certificate's names are, so that both sides are compared in lower case and punycode. */
function dnsPattern(text: string): string {
  // A certificate's wildcard needs two labels after it, but "*.internal" is a reasonable pattern to allow.
  const isWildcard = text.startsWith('*.');
  const { type, value } = parseAltName(isWildcard ? text.slice(2) : text);
  if (type !== 'dns' || value.includes('*')) {
    invalid(`${quote(text)} is not a DNS name. Use a name such as api.example.com, or *.example.com.`);
  }
  return isWildcard ? `*.${value}` : value;
}

export const policySchema = z.object({
  namespaceSelector: selectorSchema.optional().describe('The namespaces that the policy covers. Default: all.'),
  mode: z
    .enum(['enforce', 'warn', 'audit'])
    .optional()
    .describe('What breaks a rule is refused, admitted with a warning, or only logged. Default: enforce.'),
  minSecurityLevel: z
    .literal([1, 3, 5])
    .optional()
    .describe('The lowest NIST security category of a KEM or a signature algorithm.'),
  allowedAlgorithms: z
    .array(textAs(anyAlgorithm))
    .min(1)
    .max(MAX_ALGORITHMS)
    .optional()
    .describe('The only KEMs and signature algorithms allowed. If it names a KDF, the only KDFs too.'),
  requireHybrid: z.boolean().optional().describe('true allows only KEMs and signatures that have a classical half.'),
  compliance: z
    .enum(['fips', 'cnsa2'])
    .optional()
    .describe('fips: FIPS 203 to 205, alone or in a hybrid. cnsa2: ML-KEM-1024, ML-DSA-87, SHA-384 and SHA-512 only.'),
  minKeyLength: z
    .int()
    .min(1)
    .max(MAX_DERIVED_KEY_BYTES)
    .optional()
    .describe('The fewest bytes in a derived key or a random number.'),
  maxCertificateDays: z.int().min(1).optional().describe('The longest lifetime of a certificate, that of a CA too.'),
  allowedDNSNames: z
    .array(textAs(dnsPattern))
    .max(MAX_DNS_NAMES)
    .optional()
    .describe('The only DNS names allowed in certificates. *.example.com stands for every name below example.com.'),
  allowCrossNamespace: z.boolean().optional().describe('false forbids references into other namespaces.'),
  requireInPodKeys: z.boolean().optional().describe('true forbids shared secrets and derived keys in Secrets.'),
});

export type PolicySpec = z.output<typeof policySchema>;
export type PolicyMode = NonNullable<PolicySpec['mode']>;
