import { readFileSync, writeFileSync } from 'node:fs';
import { messageOf } from '../shared/errors.ts';
import { ACCOUNT_FOLDER, KEYS_FOLDER, SECRETS_FOLDER, ENV } from '../shared/pod/layout.ts';
import { readPlan } from '../shared/pod/plan.ts';
import { checkIntegrityOnLoad } from '../shared/integrity.ts';
import { selfTestFailure } from '../shared/crypto/selftest/state.ts';
import { type SidecarLog, writeLine } from './runtime.ts';
import { type RunningPlan, runPlan } from './run.ts';
import { ProjectedSecret } from './secret.ts';
import { KeyVolume } from './volume.ts';

/** What `kubectl describe pod` shows as the reason. */
const TERMINATION_LOG = '/dev/termination-log';

function fail(error: unknown): never {
  writeLine('error', messageOf(error));
  try {
    writeFileSync(TERMINATION_LOG, messageOf(error), { flag: 'r+' });
  } catch {
    // The kubelet then shows the end of the log.
  }
  process.exit(1);
}

let lastWarning: string | undefined;

const log: SidecarLog = {
  info: (message) => writeLine('info', message),
  warn(message, error) {
    const selfTestError = selfTestFailure();
    if (selfTestError) fail(selfTestError);
    lastWarning = error === undefined ? message : `${message} ${messageOf(error)}`;
    writeLine('warn', lastWarning);
  },
};

let running: RunningPlan | undefined;

/** Only tunnels have anything to finish: every write is atomic, and the app has ended. */
function stop(): void {
  // The kubelet stops a sidecar whose postStart hook has run out of time, and `kubectl describe pod` should say why.
  if (!running)
    fail(`Stopped while it was starting. ${lastWarning ?? 'It may lack CPU, or be waiting for the API server.'}`);
  void running.drain().then(() => process.exit(0));
}

// Process 1 has no default handlers.
for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, stop);
process.on('uncaughtException', fail);
// Keeps the log JSON. Node prints warnings as plain text, among them that the ML-DSA which jose uses is experimental.
process.removeAllListeners('warning').on('warning', ({ name, message }) => {
  if (name !== 'ExperimentalWarning') log.warn(message);
});
// The app may run as another user, and must be able to enter the folders.
process.umask(0o022);

const { env } = process;
// Unset in a Pod. Tests and benchmarks set it to run the sidecar outside a container.
const root = env.QUBESSEC_ROOT ?? '';

async function start(): Promise<void> {
  checkIntegrityOnLoad(readFileSync);
  running = await runPlan(readPlan(env[ENV.plan]), {
    volume: new KeyVolume(root + KEYS_FOLDER),
    secret: (name) => new ProjectedSecret(root + SECRETS_FOLDER, name, (message) => log.warn(message)),
    pod: { name: env[ENV.podName] ?? '', uid: env[ENV.podUID] ?? '' },
    connect: async () => (await import('./api-client.ts')).connect(env, root + ACCOUNT_FOLDER),
    now: () => new Date(),
    log,
    signal: new AbortController().signal,
  });
}

start().catch(fail);
