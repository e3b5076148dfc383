import { z } from 'zod';
import { messageOf } from '../../shared/errors.ts';
import { isDnsSubdomain } from '../../shared/kubernetes/names.ts';
import { MAX_PEERS } from '../../shared/pod/annotations.ts';
import { ENCODINGS } from '../../shared/formats/key-encoding.ts';
import { MODES } from '../../shared/pod/plan.ts';
import * as values from '../../shared/pod/values.ts';
import { VERSION } from '../../shared/version.ts';

/** Holds a default to the same rule as the annotation that overrides it. */
function readBy<Value>(read: (text: string) => Value): z.ZodType<Value, string | number> {
  return z.union([z.string(), z.number()]).transform((given, context) => {
    try {
      return read(String(given));
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });
}

const amounts = z.record(z.string(), readBy(values.quantity)).default({});
const pullSecret = z.union([z.string(), z.object({ name: z.string() }).transform(({ name }) => name)]);

export const sidecarSettingsSchema = z.strictObject({
  image: z.string().min(1).default(`localhost/qubessec-sidecar:${VERSION}`),
  imagePullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']).default('IfNotPresent'),
  imagePullSecrets: z.array(pullSecret).default([]),
  resources: z
    .strictObject({ requests: amounts, limits: amounts })
    .default({ requests: { cpu: '10m', memory: '32Mi' }, limits: { cpu: '500m', memory: '192Mi' } }),
  mountPath: readBy(values.mountPath).prefault('/var/run/qubessec'),
  fileMode: readBy(values.fileMode).prefault('0444'),
  encoding: z.enum(ENCODINGS).default('raw'),
  mode: z.enum(MODES).default('sidecar'),
  maxPeers: z.int().min(1).max(MAX_PEERS).default(1000),
  startGate: z.enum(['probe', 'env-file']).default('probe'),
  clusterDomain: z.string().refine(isDnsSubdomain, 'Give a DNS name in lower case.').default('cluster.local'),
});

/** What a Pod gets unless its annotations say otherwise. */
export type SidecarSettings = z.infer<typeof sidecarSettingsSchema>;
