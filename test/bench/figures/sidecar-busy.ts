// In a Pod, because V8 collects garbage sooner under a memory limit.
import { annotatedPod, hasEnded, sidecarStatus } from '../../cluster/pods/manifests.ts';
import { NODE_IMAGE, podLogs, waitForPod } from '../../cluster/support/index.ts';
import { containerProcess } from '../support/node-processes.ts';
import { appKeys } from '../support/population.ts';
import { mebibytesOf } from '../support/processes.ts';
import { createReady, tenantNamespace, user } from '../support/tenant.ts';

const CLIENTS = 8;
const SECONDS = 20;
const LOOK_EVERY_MS = 10;

const APP = `
  const call = (path, body) => new Promise((resolve) => {
    const target = { socketPath: process.env.QUBESSEC_DIR + '/api.sock', path: '/v1/keys/' + path, method: 'POST' };
    require('node:http').request(target, (response) => {
      require('node:assert').equal(response.statusCode, 200);
      resolve(require('node:stream/consumers').buffer(response));
    }).end(body);
  });
  const largest = Buffer.alloc(1 << 20).toString('base64');
  const [plain, message] = [{ plaintext: largest }, { message: largest }].map((body) => JSON.stringify(body));
  for (let client = 0; client < ${CLIENTS}; client++) (async () => {
    while (process.uptime() < ${SECONDS}) {
      await call('inbox-0/decrypt', await call('outbox/encrypt', plain));
      await call('signer-0/sign', message);
    }
  })();`;

export async function measure() {
  const namespace = await tenantNamespace();
  for (const object of appKeys(namespace, 0)) await createReady(object);
  const annotations = { 'encapsulate.outbox': 'inbox-0', decapsulate: 'inbox-0', sign: 'signer-0' };
  const options = { container: { image: NODE_IMAGE, command: ['node', '-e', APP] }, spec: { restartPolicy: 'Never' } };
  await user.create(annotatedPod(namespace, 'busy', annotations, options));
  const sidecar = await containerProcess(sidecarStatus(await waitForPod(namespace, 'busy')));

  // The kernel keeps no high-water mark of private memory. A process that has ended has none.
  let peak = 0;
  const look = () => Promise.try(() => (peak = Math.max(peak, mebibytesOf(sidecar, 'RssAnon')))).catch(() => {});
  const timer = setInterval(look, LOOK_EVERY_MS);
  const ended = await waitForPod(namespace, 'busy', hasEnded).finally(() => clearInterval(timer));
  if (ended.status.phase !== 'Succeeded' || peak === 0) {
    throw new Error(`The app failed, with the sidecar at ${peak} MiB: ${await podLogs(namespace, 'busy')}`);
  }
  return [{ name: 'Sidecar busy with 1 MiB messages, peak private memory', unit: 'MiB', value: peak }];
}
