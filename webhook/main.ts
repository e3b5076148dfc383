import { readFileSync } from 'node:fs';
// client-node's index would load a client for every Kubernetes API.
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { activeBackend, fallbackWarning } from '../shared/crypto/backend.ts';
import { checkIntegrity } from '../shared/integrity.ts';
import { VERSION } from '../shared/version.ts';
import { createClient } from './cluster/client.ts';
import { Replica } from './replica.ts';
import { listenEverywhere } from './server/lifecycle.ts';
import { createLog } from './server/log.ts';
import { readSettings } from './settings.ts';

/** The kubelet's default grace period is 30 seconds. */
const MAX_SHUTDOWN_MS = 28_000;

const log = createLog('info');

function crash(error: unknown): never {
  log.error({ error }, 'The webhook cannot go on.');
  process.exit(1);
}

// Node's own report of an error prints its message and its fields, which may hold key material.
process.on('uncaughtException', crash);

const settings = readSettings(process.env);
log.level = settings.logLevel;

try {
  log.info(
    { version: VERSION, backend: activeBackend().name, filesChecked: checkIntegrity(readFileSync) },
    'Starting.',
  );
} catch (error) {
  log.error({ error }, 'This replica will never be ready.');
}

const fallback = fallbackWarning();
if (fallback) log.warn(fallback);

const config = new KubeConfig();
config.loadFromDefault();
const replica = new Replica(settings, createClient(config), log);

async function stop(): Promise<void> {
  log.info('Shutting down.');
  setTimeout(() => {
    log.warn('Some work was cut short by the shutdown. The next replica to start takes it up.');
    process.exit(0);
  }, MAX_SHUTDOWN_MS);
  await replica.stop();
  process.exit(0);
}

for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => void stop());

await replica.start(listenEverywhere);
