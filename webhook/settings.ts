import { z } from 'zod';
import { QubessecError } from '../shared/errors.ts';
import { isDnsLabel, isDnsSubdomain } from '../shared/kubernetes/names.ts';
import { describeProblems } from '../shared/problems.ts';
import { sidecarSettingsSchema } from './admission/sidecar-defaults.ts';

const label = z.string().refine(isDnsLabel, 'Give a name of lower-case letters, digits and hyphens.');
const objectName = z.string().refine(isDnsSubdomain, 'Give a name of lower-case letters, digits, hyphens and dots.');

const json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    context.addIssue({ code: 'custom', message: 'It is not JSON.' });
    return z.NEVER;
  }
});

const commaSeparated = z.string().transform((text) => text.split(',').map((item) => item.trim()));

const environmentSchema = z
  .object({
    QUBESSEC_NAMESPACE: label.default('qubessec-system'),
    QUBESSEC_SECRET_NAMESPACES: commaSeparated.pipe(z.array(label)).default([]),
    QUBESSEC_SERVICE: label.default('qubessec'),
    QUBESSEC_WEBHOOK_CONFIGURATION: objectName.default('qubessec'),
    QUBESSEC_IDENTITY_SECRET: objectName.default('qubessec'),
    QUBESSEC_SIDECAR: json.pipe(sidecarSettingsSchema).prefault('{}'),
    QUBESSEC_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
    QUBESSEC_TLS_DIR: z.string().optional(),
    QUBESSEC_CLIENT_CA_FILE: z.string().optional(),
    QUBESSEC_CLIENT_NAMES: commaSeparated.optional(),
  })
  .refine((given) => !given.QUBESSEC_CLIENT_NAMES || given.QUBESSEC_CLIENT_CA_FILE, {
    path: ['QUBESSEC_CLIENT_NAMES'],
    error: 'Names can be checked only against a CA. Set QUBESSEC_CLIENT_CA_FILE too.',
  })
  .transform((given) => ({
    namespace: given.QUBESSEC_NAMESPACE,
    secretNamespaces: given.QUBESSEC_SECRET_NAMESPACES,
    service: given.QUBESSEC_SERVICE,
    configuration: given.QUBESSEC_WEBHOOK_CONFIGURATION,
    identitySecret: given.QUBESSEC_IDENTITY_SECRET,
    sidecar: given.QUBESSEC_SIDECAR,
    logLevel: given.QUBESSEC_LOG_LEVEL,
    tlsFolder: given.QUBESSEC_TLS_DIR,
    clientCAFile: given.QUBESSEC_CLIENT_CA_FILE,
    clientNames: given.QUBESSEC_CLIENT_NAMES ?? [],
  }));

export type Settings = z.infer<typeof environmentSchema>;

/** An empty variable counts as absent, since that is how a chart writes an option that is off. */
export function readSettings(environment: Readonly<Record<string, string | undefined>>): Settings {
  const result = environmentSchema.safeParse(Object.fromEntries(Object.entries(environment).filter(([, set]) => set)));
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => ({ field: path.join('.'), message }));
  throw new QubessecError('invalid_settings', describeProblems('The environment of container', 'webhook', problems));
}
